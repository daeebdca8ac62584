package steps

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
)

const ruleStep = "build-step"

var (
	// heredocStart matches the start of a here-document, and finds the word that ends it.
	heredocStart = regexp.MustCompile(`(?:^|[^<])<<-?\s?["']?([A-Za-z_]\w*)["']?`)
	// unquotedScript matches what is left of CMD ["sh", "-c", "several words"].
	unquotedScript = regexp.MustCompile(`^(?:\S*/)?(?:ba|a|da)?sh -[a-z]*c ([^'"\s]\S* .+)$`)
)

// Mend returns the steps as their author meant them, or refuses the first that is malformed or has lost its meaning.
func Mend(sent []apis.BuildStep) ([]apis.BuildStep, finding.List) {
	reader := Reader{FromDockerfile: AreFromDockerfile(sent), keepUnset: true}
	mended := slices.Clone(sent)
	for i := range mended {
		step := &mended[i]
		joinSplitValue(step)
		if err := Check(*step); err != nil {
			return nil, refuse(i, err.Error(), "correct the step")
		}
		if _, err := reader.Expand(*step, nil); err != nil {
			return nil, refuseWords(i, *step, err)
		}
		if step.Type == Run && reader.FromDockerfile && hasFlatHeredoc(step.Arg(0)) {
			return nil, refuse(i, "E2B's client has joined the lines of a here-document in "+finding.Quote(step.String()),
				`put the text in a file, and write "COPY script.sh /" and "RUN sh /script.sh"`)
		}
	}
	return mended, nil
}

// joinSplitValue undoes the client's reading of ENV A="b c" as the name `A="b` and the value `c"`.
func joinSplitValue(step *apis.BuildStep) {
	if step.Type != Env || len(step.Args) != 2 {
		return
	}
	if name, start, isSplit := strings.Cut(step.Args[0], "="); isSplit {
		step.Args = []string{name, start + " " + step.Args[1]}
	}
}

func hasFlatHeredoc(command string) bool {
	match := heredocStart.FindStringSubmatchIndex(command)
	if match == nil || strings.Contains(command, "\n") {
		return false
	}
	delimiter := command[match[2]:match[3]]
	return slices.Contains(strings.Fields(command[match[1]:]), delimiter)
}

func refuseWords(index int, step apis.BuildStep, err error) finding.List {
	if !strings.Contains(err.Error(), "looking for matching") {
		return refuse(index, err.Error(), "correct the step")
	}
	message := "E2B's client has cut " + finding.Quote(step.String()) + " at a space inside its quotes"
	const space = `write ENV SP=" " on a line before it, and ${SP} for each space, as in `
	if step.Type == Env {
		return refuse(index, message, space+"ENV "+cutVariable(step)+"=one${SP}two${SP}three")
	}
	return refuse(index, message, space+"/my${SP}folder")
}

// cutVariable returns the name of an ENV step's first variable whose value lacks its closing quote.
func cutVariable(step apis.BuildStep) string {
	for pair := range slices.Chunk(step.Args, 2) {
		if _, err := (Reader{FromDockerfile: true}).Expand(apis.BuildStep{Type: Env, Args: pair}, nil); err != nil {
			return pair[0]
		}
	}
	return step.Arg(0)
}

func refuse(index int, message, hint string) finding.List {
	return finding.Errorf(ruleStep, "step %d: %s", index+1, message).Hintf("%s", hint).List()
}

// CheckStartCommand refuses a Dockerfile's command whose arguments the client has run together.
func CheckStartCommand(command string) finding.List {
	match := unquotedScript.FindStringSubmatch(command)
	if match == nil {
		return nil
	}
	message := fmt.Sprintf("E2B's client has lost the quotes around the script in %s", finding.Quote(command))
	return finding.Errorf(ruleStep, "%s", message).
		Hintf("write it without the list and the shell: CMD %s", match[1]).
		List()
}
