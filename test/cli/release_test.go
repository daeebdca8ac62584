package cli

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"helm-sandbox/test/harness"
)

var releasedProgram = flag.String("record", "", "record testdata/release/cli from this helm-sandbox program")

// anyText stands in a recording for words that a later release may change, but not leave out.
const anyText = "(any text)"

// outcome is the part of a call's result that scripts rely on.
type outcome struct {
	Exit     int              `json:"exit"`
	Commands map[string]bool  `json:"commands,omitempty"`
	Flags    map[string]bool  `json:"flags,omitempty"`
	Findings []printedFinding `json:"findings,omitempty"`
	Output   json.RawMessage  `json:"output,omitempty"`
}

// printedFinding is a finding as it is printed on stderr.
type printedFinding struct {
	Rule     string `json:"rule"`
	Severity string `json:"severity"`
	Position string `json:"position,omitempty"`
	Message  string `json:"message"`
	Hint     string `json:"hint,omitempty"`
}

// A later release may add commands, flags, keys and findings, so the recording need only be a subset.
// After a change to calls.txt or to the input, run "hack/release record".
func TestTheCommandLineKeepsWhatWasReleased(t *testing.T) {
	path := harness.Path("testdata", "release", "cli", "recorded.json")
	if *releasedProgram != "" {
		recordCalls(t, path)
	}
	var recorded map[string]any
	harness.Must(t, json.Unmarshal([]byte(harness.Read(t, path)), &recorded))
	calls := releasedCalls(t)
	if len(calls) != len(recorded) {
		t.Fatalf("%d calls are listed and %d are recorded: run hack/release record", len(calls), len(recorded))
	}
	for _, call := range calls {
		t.Run(call, func(t *testing.T) {
			t.Parallel()
			for _, loss := range losses("", recorded[call], observeCall(t, harness.Plugin(), call)) {
				t.Error(loss)
			}
		})
	}
}

func TestARecordingAllowsAdditionsAndNothingElse(t *testing.T) {
	tests := []struct {
		name, recorded, now string
		holds               bool
	}{
		{"a new key", `{"a": 1}`, `{"a": 1, "b": 2}`, true},
		{"a lost key", `{"a": 1}`, `{"b": 1}`, false},
		{"a changed value", `{"a": 1}`, `{"a": "1"}`, false},
		{"a new finding", `[{"rule": "a"}]`, `[{"rule": "b"}, {"rule": "a"}]`, true},
		{"one finding for two", `[{"rule": "a"}, {"rule": "a"}]`, `[{"rule": "a"}]`, false},
		{"a new argument", `["a"]`, `["a", "b"]`, false},
		{"other words", `"(any text)"`, `"words"`, true},
		{"no words", `"(any text)"`, `""`, false},
		{"other suggestions", `"the nearest known are a, c"`, `"the nearest known are a, b"`, true},
		{"no suggestions", `"the nearest known are a, c"`, `"remove it"`, false},
		{"a new key in an annotation's JSON", `"{\"a\": 1}"`, `"{\"a\": 1, \"b\": 2}"`, true},
		{"a lost key in an annotation's JSON", `"{\"a\": 1}"`, `"{}"`, false},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			var recorded, now any
			harness.Must(t, json.Unmarshal([]byte(test.recorded), &recorded))
			harness.Must(t, json.Unmarshal([]byte(test.now), &now))
			lost := losses("", recorded, now)
			if (len(lost) == 0) != test.holds {
				t.Errorf("the losses are %q", lost)
			}
		})
	}
}

func releasedCalls(t *testing.T) []string {
	lines := strings.Split(harness.Read(t, harness.Path("testdata", "release", "cli", "calls.txt")), "\n")
	return slices.DeleteFunc(lines, func(line string) bool { return line == "" || line[0] == '#' })
}

func recordCalls(t *testing.T, path string) {
	recorded := map[string]any{}
	for _, call := range releasedCalls(t) {
		recorded[call] = observeCall(t, *releasedProgram, call)
		blankProse(recorded[call])
	}
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", " ")
	harness.Must(t, encoder.Encode(recorded))
	harness.Must(t, os.WriteFile(path, []byte(text.String()), 0o600))
}

var (
	commandInHelp = regexp.MustCompile(`(?m)^  ([a-z]+) {2,}[A-Z]`)
	flagInHelp    = regexp.MustCompile(`(?m)^ +(?:(-\w), )?(--[\w-]+)( \S)?`)
	findingLine   = regexp.MustCompile(`^(?:(\S+): )?(error|warning): (.*) \[([\w-]+)\]$`)
)

// observeCall runs a call, and returns its outcome as plain JSON data.
func observeCall(t *testing.T, program, call string) any {
	command := harness.Command{
		Dir: harness.Path("testdata", "release", "cli", "input"),
		Env: []string{"KUBECONFIG=" + os.DevNull, "HELM_NAMESPACE="},
	}
	result := command.Run(program, strings.Fields(call)...)
	seen := outcome{Exit: result.Code, Findings: printedFindings(result.Stderr)}
	switch {
	case call == "--help":
		seen.Commands = commandsInHelp(result.Stdout)
	case strings.HasSuffix(call, "--help"):
		seen.Flags = flagsInHelp(result.Stdout)
	case json.Valid([]byte(result.Stdout)):
		seen.Output = json.RawMessage(result.Stdout)
	}
	text, err := json.Marshal(seen)
	harness.Must(t, err)
	var data any
	harness.Must(t, json.Unmarshal(text, &data))
	return data
}

func commandsInHelp(help string) map[string]bool {
	commands := map[string]bool{}
	for _, match := range commandInHelp.FindAllStringSubmatch(help, -1) {
		commands[match[1]] = true
	}
	return commands
}

// flagsInHelp returns each way to write each flag, such as "--output VALUE" and "-o for --output".
func flagsInHelp(help string) map[string]bool {
	_, help, _ = strings.Cut(help, "\nFlags:")
	flags := map[string]bool{}
	for _, match := range flagInHelp.FindAllStringSubmatch(help, -1) {
		short, long, takesValue := match[1], match[2], match[3] != ""
		if short != "" {
			flags[short+" for "+long] = true
		}
		if takesValue {
			long += " VALUE"
		}
		flags[long] = true
	}
	return flags
}

func printedFindings(stderr string) []printedFinding {
	var findings []printedFinding
	for line := range strings.SplitSeq(stderr, "\n") {
		match := findingLine.FindStringSubmatch(line)
		hint, isHint := strings.CutPrefix(line, "    hint: ")
		switch {
		case match != nil:
			found := printedFinding{Position: match[1], Severity: match[2], Message: match[3], Rule: match[4]}
			findings = append(findings, found)
		case isHint && len(findings) > 0:
			findings[len(findings)-1].Hint = hint
		}
	}
	return findings
}

// schemaRules are the rules whose messages and hints are held word for word. They are put together
// from a validator's errors, so a change of the validator could alter them unnoticed.
var schemaRules = []string{"wrong-type", "wrong-value", "missing-key", "unknown-key"}

// blankProse replaces sentences for people, and the program's version, with anyText.
func blankProse(data any) {
	switch data := data.(type) {
	case []any:
		for _, item := range data {
			blankProse(item)
		}
	case map[string]any:
		for _, key := range proseKeys(data) {
			text, _ := data[key].(string)
			if text != "" {
				data[key] = anyText
			}
		}
		rule, _ := data["ruleId"].(string)
		if rule != "" && !slices.Contains(schemaRules, rule) {
			data["message"] = map[string]any{"text": anyText}
		}
		for _, value := range data {
			blankProse(value)
		}
	}
}

func proseKeys(object map[string]any) []string {
	rule, isFinding := object["rule"].(string)
	isExplanation := object["matchedBy"] != nil
	isChange := object["change"] != nil
	isSARIFTool := object["name"] == "helm-sandbox"
	switch {
	case isFinding && !slices.Contains(schemaRules, rule):
		return []string{"message", "hint"}
	case isExplanation:
		return []string{"reason"}
	case isChange:
		return []string{"diff"}
	case isSARIFTool:
		return []string{"version"}
	}
	return nil
}

// losses says what the recorded JSON data has that today's lacks.
func losses(path string, recorded, now any) []string {
	switch recorded := recorded.(type) {
	case map[string]any:
		object, isObject := now.(map[string]any)
		if isObject {
			return lostKeys(path, recorded, object)
		}
	case []any:
		list, isList := now.([]any)
		if isList && !slices.ContainsFunc(recorded, isScalar) {
			return lostItems(path, recorded, list)
		}
	case string:
		text, _ := now.(string)
		if recorded == anyText && text != "" {
			return nil
		}
		// A finding that had no hint may gain one.
		if recorded == "" && strings.HasSuffix(path, ".hint") {
			return nil
		}
		// A new key may be nearer to a wrong one than those that were suggested.
		const suggestions = "the nearest known are "
		if strings.HasPrefix(recorded, suggestions) && strings.HasPrefix(text, suggestions) {
			return nil
		}
		// Some annotations hold a record, which may gain fields too.
		var before, after map[string]any
		if json.Unmarshal([]byte(recorded), &before) == nil && json.Unmarshal([]byte(text), &after) == nil {
			return lostKeys(path, before, after)
		}
	}
	if reflect.DeepEqual(recorded, now) {
		return nil
	}
	return []string{fmt.Sprintf("%s was %#v, and is now %#v", path, recorded, now)}
}

func isScalar(value any) bool {
	_, isObject := value.(map[string]any)
	return !isObject
}

func lostKeys(path string, recorded, now map[string]any) []string {
	var lost []string
	for _, key := range slices.Sorted(maps.Keys(recorded)) {
		lost = append(lost, losses(path+"."+key, recorded[key], now[key])...)
	}
	return lost
}

// lostItems pairs each recorded object with one of today's. For an object that has no match,
// it reports how the nearest one differs.
func lostItems(path string, recorded, now []any) []string {
	var lost []string
	unpaired := slices.Clone(now)
	for i, item := range recorded {
		itemPath := fmt.Sprintf("%s[%d]", path, i)
		nearest := []string{fmt.Sprintf("%s is gone: %v", itemPath, item)}
		for j, candidate := range unpaired {
			differences := losses(itemPath, item, candidate)
			if j == 0 || len(differences) < len(nearest) {
				nearest = differences
			}
			if len(differences) == 0 {
				unpaired = slices.Delete(unpaired, j, j+1)
				break
			}
		}
		lost = append(lost, nearest...)
	}
	return lost
}
