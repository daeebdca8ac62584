package apis

import "encoding/json"

// EnvdMode says which daemon, if any, serves a sandbox's commands and files.
type EnvdMode string

// The modes.
const (
	// EnvdNone is a sandbox with no daemon.
	EnvdNone EnvdMode = "none"
	// EnvdBuiltin is served by sandbox-init.
	EnvdBuiltin EnvdMode = "builtin"
	// EnvdExternal is served by E2B's own daemon, which the image runs.
	EnvdExternal EnvdMode = "external"
)

// ContainerWorkdir is the workdir that stands for the folder in which the container starts, unless that is "/".
const ContainerWorkdir = "."

// EnvdSettings is the part of SandboxData that describes the daemon.
type EnvdSettings struct {
	Mode    EnvdMode `json:"envd"`
	User    string   `json:"envdUser"`
	Workdir string   `json:"envdWorkdir"`
}

// EnvdSettingsOf reads them from the annotations of a sandbox or a member. One that names no mode has EnvdNone.
func EnvdSettingsOf(annotations map[string]string) EnvdSettings {
	settings := EnvdSettings{Mode: EnvdNone}
	_ = json.Unmarshal([]byte(annotations[AnnotationData]), &settings) // What is not a sandbox has no daemon.
	return settings
}

// EnvdModeOf returns the mode of a sandbox or a member, from its ReplicaSet's annotations.
func EnvdModeOf(annotations map[string]string) EnvdMode { return EnvdSettingsOf(annotations).Mode }
