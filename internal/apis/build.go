package apis

import (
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
	// FromDockerfile is set if E2B's client made the steps from a Dockerfile, whose meaning they must then keep.
	FromDockerfile bool `json:"fromDockerfile,omitempty"`
	// Cache is the repository of the team's cached steps, and ID is the build's. Without them, nothing is cached.
	Cache string `json:"cache,omitempty"`
	ID    string `json:"id,omitempty"`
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
	// User is the last USER, with its variables expanded. It is empty if no step names one.
	User string `json:"user,omitempty"`
	// SizeMB is the size of the image's files.
	SizeMB int64 `json:"sizeMB,omitempty"`
	// Step is "base", a step's number from 1, or "finalize".
	Step  string `json:"step,omitempty"`
	Error string `json:"error,omitempty"`
}

// BuildStep is one instruction, as E2B's clients send it.
type BuildStep struct {
	Type      string   `json:"type"`
	Args      []string `json:"args"`
	FilesHash string   `json:"filesHash,omitempty"`
	// Force runs the step, and all after it, even if the cache has them.
	Force bool `json:"force,omitempty"`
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

var filesHash = regexp.MustCompile(`^\w[-\w]{0,127}$`)

// IsFilesHash reports whether text can name an upload. It is the client's digest of its files, not of the body.
func IsFilesHash(text string) bool { return filesHash.MatchString(text) }

// The ConfigMap that lists what deleted builds have left in the registry, until that is deleted too.
const (
	// LabelLeftovers is "true" on it.
	LabelLeftovers = "helm-sandbox/leftovers"
	// KeyLeftovers holds the Leftovers.
	KeyLeftovers = "leftovers.json"
)

// Leftovers are the images, cached steps and uploads of some of a template's builds.
type Leftovers struct {
	// Registry is where they were pushed.
	Registry string `json:"registry"`
	Team     string `json:"team"`
	Template string `json:"template"`
	// Builds are IDs, and Uploads are hashes.
	Builds  []string `json:"builds"`
	Uploads []string `json:"uploads,omitempty"`
}
