package apis

import (
	"fmt"
	"regexp"
	"strings"
	"time"
)

// BuildObjectName returns the name of a build's ConfigMap and of its Job.
func BuildObjectName(id string) string { return ServerName + "-build-" + id }

// PushSecretCopyName returns the name of a release's copy of its push Secret, in build.namespace.
func PushSecretCopyName(releaseNamespace string) string {
	return ServerName + "-" + releaseNamespace + "-push"
}

// The keys of a build's ConfigMap.
const (
	// KeyBuildPlan holds the BuildPlan.
	KeyBuildPlan = "plan.json"
	// KeyBuildLog holds a finished build's log, as lines of "time level step text".
	KeyBuildLog = "log"
)

// Where the containers of a build's pod find their inputs.
const (
	// BuildWorkDir is shared by the containers.
	BuildWorkDir = "/work"
	// BuildProgram is where the first container puts sandbox-build, for Buildah's image to run.
	BuildProgram = BuildWorkDir + "/sandbox-build"
	// BuildPlanDir holds KeyBuildPlan.
	BuildPlanDir = "/plan"
)

// BuildPlan tells a build's pod what to do.
type BuildPlan struct {
	Registry Registry    `json:"registry"`
	Base     string      `json:"base"`
	Steps    []BuildStep `json:"steps"`
	// Uploads are references in the registry, by the hash that a step names.
	Uploads map[string]string `json:"uploads,omitempty"`
	Target  string            `json:"target"`
	// HasNetworkRules is set if the registry is out of reach while the steps run, and for a moment after.
	HasNetworkRules bool `json:"hasNetworkRules,omitempty"`
	// Timeout is how long the steps may take together.
	Timeout time.Duration `json:"patienceNanoseconds"`
}

// Registry says where builds push.
type Registry struct {
	// Prefix is a host, and perhaps a path. Without it, nothing can be built.
	Prefix string `json:"prefix"`
	// PlainHTTP allows that host, and no other, to lack TLS.
	PlainHTTP bool `json:"plainHTTP,omitempty"`
}

// BuildResult is the termination message of a container of a build's pod.
type BuildResult struct {
	// Image is the pushed digest.
	Image string `json:"image,omitempty"`
	// Step is "base", a step's number from 1, or "finalize".
	Step  string `json:"step,omitempty"`
	Error string `json:"error,omitempty"`
}

// BuildStep is one instruction, as E2B's clients send it.
type BuildStep struct {
	Type      string   `json:"type"`
	Args      []string `json:"args"`
	FilesHash string   `json:"filesHash,omitempty"`
}

// Arg returns one of the step's arguments, or "" if it has too few.
func (s BuildStep) Arg(i int) string {
	if i < len(s.Args) {
		return s.Args[i]
	}
	return ""
}

func (s BuildStep) String() string {
	return strings.TrimSpace(s.Type + " " + strings.Join(s.Args, " "))
}

var (
	filesHash = regexp.MustCompile(`^\w[-\w]{0,127}$`)
	// These two match empty text too, since most steps may leave the argument out.
	userAndGroup = regexp.MustCompile(`^(\w[-.\w]{0,31}(:\w[-.\w]{0,31})?)?$`)
	octalMode    = regexp.MustCompile(`^([0-7]{3,4})?$`)
)

// IsFilesHash reports whether text can name an upload. It is the client's digest of its files, not of the body.
func IsFilesHash(text string) bool { return filesHash.MatchString(text) }

// Check says what is wrong with a step, before anything runs.
func (s BuildStep) Check() error {
	var (
		valid bool
		form  string
	)
	switch s.Type {
	case "COPY":
		form = "[source, destination, user, octal mode], and a filesHash"
		valid = s.isValidCopy()
	case "RUN":
		form = "[command, user]"
		valid = len(s.Args) <= 2 && s.Arg(0) != "" && userAndGroup.MatchString(s.Arg(1))
	case "WORKDIR":
		form = "[path]"
		valid = len(s.Args) == 1 && s.Arg(0) != ""
	case "USER":
		form = "[user]"
		valid = len(s.Args) == 1 && s.Arg(0) != "" && userAndGroup.MatchString(s.Arg(0))
	case "ENV":
		form = "[name, value, ...]"
		valid = s.isValidEnv()
	default:
		return fmt.Errorf("the type %q is not one of COPY, RUN, ENV, WORKDIR and USER", s.Type)
	}
	if !valid || strings.Contains(s.String(), "\x00") {
		return fmt.Errorf("%s takes %s", s.Type, form)
	}
	return nil
}

func (s BuildStep) isValidCopy() bool {
	if len(s.Args) > 4 || s.Arg(0) == "" || s.Arg(1) == "" {
		return false
	}
	return userAndGroup.MatchString(s.Arg(2)) && octalMode.MatchString(s.Arg(3)) && IsFilesHash(s.FilesHash)
}

func (s BuildStep) isValidEnv() bool {
	for i := 0; i < len(s.Args); i += 2 {
		// Buildah takes a name that ends in a hyphen for a removal.
		name := s.Args[i]
		if name == "" || strings.ContainsAny(name, "=\n") || strings.HasSuffix(name, "-") {
			return false
		}
	}
	return len(s.Args)%2 == 0
}
