package steps

import (
	"slices"
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
)

func step(kind string, args ...string) apis.BuildStep {
	return apis.BuildStep{Type: kind, Args: args, FilesHash: "abc"}
}

// read returns what becomes of one step, as E2B's client sends it for a Dockerfile or for a call of the SDK.
func read(sent apis.BuildStep, fromDockerfile bool) string {
	all := []apis.BuildStep{sent}
	if fromDockerfile {
		all = []apis.BuildStep{step(User, "root"), step(Workdir, "/"), sent}
	}
	mended, findings := Mend(all)
	if findings != nil {
		return "refused: " + findings[0].Hint
	}
	reader := Reader{FromDockerfile: AreFromDockerfile(all)}
	expanded, err := reader.Expand(mended[len(mended)-1], []string{"APP=/srv/app", "NAME=app", "SP= "})
	if err != nil {
		return "failed: " + err.Error()
	}
	return strings.Join(expanded.Args, "|")
}

func TestADockerfilesWordsMeanWhatTheyDoInDocker(t *testing.T) {
	for _, c := range []struct {
		sent apis.BuildStep
		want string
	}{
		{step(Workdir, "$APP"), "/srv/app"},
		{step(Copy, "$a", "${APP}/", "$NAME:$NAME"), "$a|/srv/app/|app:app"},
		{step(User, "$NAME"), "app"},
		{step(Env, "S", "'/go'", "D", "${NOPE:-fallback}", "L", "'$APP'"), "S|/go|D|fallback|L|$APP"},
		{step(Env, "APP", "new", "OLD", "$APP"), "APP|new|OLD|/srv/app"},
		{step(Env, "P", `/x:$PATH`), "P|/x:" + strings.TrimPrefix(defaultPath, "PATH=")},
		{step(Env, `W="two`, `words"`), "W|two words"},
		{step(Env, "W=a", "b"), "W|a b"},
		{step(Env, `SP="`, `"`), "SP| "},
		{step(Env, "W", "a${SP}b${SP}c"), "W|a b c"},
		{step(Run, `echo "$APP"`), `echo "$APP"`},
		{step(Run, "echo $((1<<X)) <<<Y Y"), "echo $((1<<X)) <<<Y Y"},

		{step(Env, "W", `"a`), `refused: write ENV SP=" " on a line before it, and ${SP} for each space, as in ENV W=`},
		{step(Workdir, `"/a`), "refused: write ENV SP"},
		{step(Run, "cat <<EOF >a hi EOF"), "refused: put the text in a file"},
		{step(Env, "A", "${B"), "refused: correct the step"},
		{step(User, "$NOPE"), "failed: a word is empty"},
		{step(User, "$APP"), `failed: "/srv/app" is not a user`},
		{step(Workdir, "${NOPE:?is needed}"), "failed: failed to process"},
	} {
		got := read(c.sent, true)
		isWantedRefusal := strings.Contains(c.want, "ed: ") && strings.HasPrefix(got, c.want)
		if got != c.want && !isWantedRefusal {
			t.Errorf("%s: got %q, want %q", c.sent, got, c.want)
		}
	}
}

func TestQuotesInAnSDKsArgumentsAreText(t *testing.T) {
	for sent, want := range map[string]string{
		`{"a": "b c"}`: `{"a": "b c"}`,
		`it's`:         `it's`,
		`C:\dir`:       `C:\dir`,
		`"a" "b"`:      `"a" "b"`,
		`"a b"`:        `a b`,
		`'/go'`:        `/go`,
		`$APP/bin`:     `/srv/app/bin`,
	} {
		if got := read(step(Env, "A", sent), false); got != "A|"+want {
			t.Errorf("%s: got %s", sent, got)
		}
	}
}

func TestAStartCommandThatHasLostItsQuotes(t *testing.T) {
	for command, want := range map[string]string{
		"sh -c echo a; b":         "CMD echo a; b",
		"/bin/bash -lc serve --x": "CMD serve --x",
		"sh -c 'echo a; b'":       "",
		"sh -c serve":             "",
		"python -c import x":      "",
	} {
		findings := CheckStartCommand(command)
		if (findings == nil) != (want == "") || findings != nil && !strings.HasSuffix(findings[0].Hint, want) {
			t.Errorf("%s: got %v", command, findings)
		}
	}
}

func TestTheClientsReadyCommandsNeedNoTool(t *testing.T) {
	for line, want := range map[string][]string{
		`[ -n "$(ss -Htuln sport = :3000)" ]`: {"port", "3000"},
		`pgrep 'it'"'"'s $x' > /dev/null`:     {"process", "it's $x"},
		`pgrep $NAME > /dev/null`:             nil,
		`[ -f /tmp/ready ]`:                   nil,

		`curl -s -o /dev/null -w "%{http_code}" 'http://localhost/?a&b' | grep -q "204"`: {
			"url", "http://localhost/?a&b", "204",
		},
	} {
		got := ReadyCheck(line)
		if !slices.Equal(got[min(len(got), 2):], want) {
			t.Errorf("%s: got %q", line, got)
		}
	}
}

func TestCheckTakesOnlyStepsOfTheRightForm(t *testing.T) {
	tests := []struct {
		kind  string
		args  []string
		hash  string
		valid bool
	}{
		{"COPY", []string{"a", "/b"}, "abc", true},
		{"COPY", []string{"a", "/b", "user:group", "0755"}, strings.Repeat("a", 128), true},
		{"COPY", []string{"a", "/b"}, strings.Repeat("a", 129), false},
		{"COPY", []string{"a", "/b"}, "", false},
		{"COPY", []string{"a", "/b"}, "../a", false},
		{"COPY", []string{"a"}, "abc", false},
		{"COPY", []string{"", "/b"}, "abc", false},
		{"COPY", []string{"a", "/b", "-user"}, "abc", false},
		{"COPY", []string{"a", "/b", "", "0789"}, "abc", false},
		{"COPY", []string{"a", "/b", "", "", ""}, "abc", false},
		{"RUN", []string{"true"}, "", true},
		{"RUN", []string{"true", "root"}, "", true},
		{"RUN", nil, "", false},
		{"RUN", []string{"true", "a b"}, "", false},
		{"RUN", []string{"true", "root", ""}, "", false},
		{"RUN", []string{"a\x00"}, "", false},
		{"WORKDIR", []string{"/a"}, "", true},
		{"WORKDIR", []string{""}, "", false},
		{"WORKDIR", []string{"/a", "/b"}, "", false},
		{"USER", []string{"1000:1000"}, "", true},
		{"USER", []string{"$NAME"}, "", true},
		{"USER", []string{""}, "", false},
		{"USER", []string{"a", "b"}, "", false},
		{"USER", []string{strings.Repeat("a", 33)}, "", false},
		{"ENV", []string{"A", "", "B", "x=y-"}, "", true},
		{"ENV", []string{"A"}, "", false},
		{"ENV", []string{"", "1"}, "", false},
		{"ENV", []string{"A=B", "1"}, "", false},
		{"ENV", []string{"A\n", "1"}, "", false},
	}
	for _, tt := range tests {
		step := apis.BuildStep{Type: tt.kind, Args: tt.args, FilesHash: tt.hash}
		if err := Check(step); (err == nil) != tt.valid {
			t.Errorf("%s %q with the hash %q: got %v", tt.kind, tt.args, tt.hash, err)
		}
	}
}

func TestCheckSaysWhatAStepTakes(t *testing.T) {
	tests := map[string]string{
		"RUN":  "RUN takes [command, user]",
		"COPY": "COPY takes [source, destination, user, octal mode], and a filesHash",
		"run":  `the type "run" is not one of COPY, RUN, ENV, WORKDIR and USER`,
	}
	for kind, want := range tests {
		step := apis.BuildStep{Type: kind}
		if err := Check(step); err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestTheHintNamesTheVariableThatWasCut(t *testing.T) {
	_, findings := Mend([]apis.BuildStep{
		{Type: "USER", Args: []string{"root"}},
		{Type: "WORKDIR", Args: []string{"/"}},
		{Type: "ENV", Args: []string{"HOME", "/opt", "GREETING", `"hello`}},
	})
	if len(findings) != 1 || !strings.Contains(findings[0].Hint, "ENV GREETING=one") {
		t.Errorf("got %v", findings)
	}
}
