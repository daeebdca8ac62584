// Package builder is what runs in a build's pod. The stages "fetch" and "push" have the registry's
// credentials and run nothing of the team's; "run", between them, drives Buildah and has none.
package builder

import (
	"fmt"
	"regexp"
	"strings"
	"time"

	"helm-sandbox/internal/registry"
)

// Where the stages find their inputs.
const (
	// Work is shared by the stages.
	Work = "/work"
	// Program is where "fetch" puts this program, for the builder's image to run.
	Program = Work + "/sandbox-build"
	// PlanDir holds PlanKey.
	PlanDir = "/plan"
	PlanKey = "plan.json"
)

// Plan is one build. It is stored while the build waits and runs: add fields, and change none.
type Plan struct {
	Registry registry.Registry `json:"registry"`
	Base     string            `json:"base"`
	Steps    []Step            `json:"steps"`
	// Uploads are references, by the hash that a step names.
	Uploads map[string]string `json:"uploads,omitempty"`
	Target  string            `json:"target"`
	// Patience is how long the steps may take together.
	Patience time.Duration `json:"patienceNanoseconds"`
}

// Step is E2B's.
type Step struct {
	Type      string   `json:"type"`
	Args      []string `json:"args"`
	FilesHash string   `json:"filesHash,omitempty"`
}

// Result is a stage's termination message.
type Result struct {
	// Image is the pushed digest.
	Image string `json:"image,omitempty"`
	// Step is "base", a step's number from 1, or "finalize".
	Step  string `json:"step,omitempty"`
	Error string `json:"error,omitempty"`
}

func (s Step) arg(i int) string {
	if i < len(s.Args) {
		return s.Args[i]
	}
	return ""
}

func (s Step) String() string { return strings.TrimSpace(s.Type + " " + strings.Join(s.Args, " ")) }

var (
	isUser = regexp.MustCompile(`^(\w[-.\w]{0,31}(:\w[-.\w]{0,31})?)?$`).MatchString
	isMode = regexp.MustCompile(`^([0-7]{3,4})?$`).MatchString
)

// Check says what is wrong with a step, before anything runs.
func (s Step) Check() error {
	var (
		ok   bool
		form string
	)
	switch n := len(s.Args); s.Type {
	case "COPY":
		ok, form = n <= 4 && s.arg(0) != "" && s.arg(1) != "" && isUser(s.arg(2)) && isMode(s.arg(3)) && registry.IsHash(s.FilesHash), "[source, destination, user, octal mode], and a filesHash"
	case "RUN":
		ok, form = n <= 2 && s.arg(0) != "" && isUser(s.arg(1)), "[command, user]"
	case "WORKDIR":
		ok, form = n == 1 && s.arg(0) != "", "[path]"
	case "USER":
		ok, form = n == 1 && s.arg(0) != "" && isUser(s.arg(0)), "[user]"
	case "ENV":
		ok, form = n%2 == 0, "[name, value, ...]"
		for i := 0; i < n; i += 2 {
			ok = ok && s.Args[i] != "" && !strings.ContainsAny(s.Args[i], "=\n") && !strings.HasSuffix(s.Args[i], "-")
		}
	default:
		return fmt.Errorf("the type %q is not one of COPY, RUN, ENV, WORKDIR and USER", s.Type)
	}
	if !ok || strings.Contains(s.String(), "\x00") {
		return fmt.Errorf("%s takes %s", s.Type, form)
	}
	return nil
}
