package apis

import (
	"encoding/json"
	"strings"
	"time"
)

// SandboxData is a request merged with its template. Its field names and JSON keys are agent-sandbox's.
type SandboxData struct {
	Name     string            `json:"name"`
	Template string            `json:"template"`
	User     string            `json:"user"`
	IsPool   bool              `json:"isPool"`
	Cmd      string            `json:"cmd,omitempty"`
	Args     []string          `json:"args,omitempty"`
	ID       string            `json:"id"`
	App      string            `json:"app,omitempty"`
	Image    string            `json:"image"`
	Workdir  string            `json:"workdir,omitempty"`
	EnvVars  map[string]string `json:"envVars,omitempty"`
	Metadata map[string]string `json:"metadata,omitempty"`
	// Timeout is in seconds, or NoTimeout.
	Timeout     int    `json:"timeout"`
	IdleTimeout int    `json:"idle_timeout,omitempty"`
	CPU         string `json:"cpu"`
	Memory      string `json:"memory"`
	CPULimit    string `json:"cpu_limit"`
	MemoryLimit string `json:"memory_limit"`
	Port        int    `json:"port"`
	// Envd is empty for a sandbox that has no daemon. EnvdUser and EnvdWorkdir are the daemon's defaults for commands
	// and files. These three are not agent-sandbox's.
	Envd        EnvdMode `json:"envd,omitempty"`
	EnvdUser    string   `json:"envdUser,omitempty"`
	EnvdWorkdir string   `json:"envdWorkdir,omitempty"`
	// OnTimeout is empty for OnTimeoutDelete. AutoResume lets traffic resume a paused sandbox. Neither is
	// agent-sandbox's.
	OnTimeout  OnTimeout `json:"on_timeout,omitempty"`
	AutoResume bool      `json:"auto_resume,omitempty"`
	// PauseFilesOnly makes OnTimeoutPause ask for PausedFilesOnly. It is not agent-sandbox's either.
	PauseFilesOnly bool `json:"pause_files_only,omitempty"`
	// Status and CreatedAt are filled in only in the API's replies, so that renders are reproducible.
	Status    string `json:"status,omitempty"`
	CreatedAt string `json:"created_at,omitempty"`
}

// NoTimeout is the timeout of a sandbox that lives until it is deleted.
const NoTimeout = -1

// Resources are a container's CPU and memory, as they were typed.
type Resources struct {
	CPU         string `json:"cpu,omitempty"`
	Memory      string `json:"memory,omitempty"`
	CPULimit    string `json:"cpuLimit,omitempty"`
	MemoryLimit string `json:"memoryLimit,omitempty"`
}

// Expansion is what expanding a stub leaves on it, so that an update can be checked and completed without
// rendering the sandbox again.
type Expansion struct {
	Version int `json:"version"`
	// Request is a digest of the request's annotations.
	Request string `json:"request"`
	// Overlay is a digest of the stub's own pod template, if it had one.
	Overlay string `json:"overlay,omitempty"`
	// OverlaySpec is that digest without the pod's labels and annotations, if the stub gave any.
	OverlaySpec *string `json:"overlaySpec,omitempty"`
	// PodLabels and PodAnnotations are the keys that the stub has given its pod template.
	PodLabels      []string `json:"podLabels,omitempty"`
	PodAnnotations []string `json:"podAnnotations,omitempty"`
	// Labels and Annotations are the keys that sandbox.yaml added beyond our own.
	Labels      []string `json:"labels,omitempty"`
	Annotations []string `json:"annotations,omitempty"`
	// Finalizers are those that sandbox.yaml set.
	Finalizers []string `json:"finalizers,omitempty"`
	// Replicas is sandbox.yaml's, if that is not 1.
	Replicas *int64 `json:"replicas,omitempty"`
	// Resources are what the sandbox goes back to when the request names none, if that is not what it has.
	Resources Resources `json:"resources,omitzero"`
}

// Prerequisites are what the server makes for a sandbox or a member before it opens the gate. They are stored with
// it, because its template may change or be removed.
type Prerequisites struct {
	// VolumeClaims are PersistentVolumeClaims, as the template has them.
	VolumeClaims []map[string]any `json:"claims,omitempty"`
	Network      *Network         `json:"network,omitempty"`
	// NetworkKey names the template, whose sandboxes share one NetworkPolicy. For a sandbox of another team's template,
	// it names the rules.
	NetworkKey string `json:"networkKey,omitempty"`
	// Narrowing is what the sandbox's caller has taken away from Network. With it, the sandbox is under a
	// NetworkPolicy that is named after both.
	Narrowing *Narrowing `json:"narrowing,omitempty"`
	// Isolation is set if the sandbox's namespace may still lack the NetworkPolicy that keeps sandboxes apart.
	Isolation bool `json:"isolation,omitempty"`
	// PublicKeys is set if the sandbox's namespace needs its own copy of the ConfigMap PublicKeysName.
	PublicKeys bool `json:"publicKeys,omitempty"`
}

// PrerequisitesOf reads them from a ReplicaSet's annotations. Without the annotation, there are none.
func PrerequisitesOf(annotations map[string]string) Prerequisites {
	var p Prerequisites
	_ = json.Unmarshal([]byte(annotations[AnnotationPrerequisites]), &p) // Only the server writes it.
	return p
}

// VolumeClaimName returns the name of a sandbox's own volume claim. A warm sandbox keeps its member's.
func VolumeClaimName(volume, id string) string { return volume + "-" + id }

// IsVolumeClaimName reports whether VolumeClaimName gives a name for a volume, with any ID.
func IsVolumeClaimName(name, volume string) bool {
	const idLength = 32
	id, isOfVolume := strings.CutPrefix(name, VolumeClaimName(volume, ""))
	return isOfVolume && len(id) == idLength
}

// Startup is what turns an idle member into a serving sandbox. It is stored with a warm sandbox, so that it can
// run again if the container restarts.
type Startup struct {
	// Command is a shell line.
	Command string `json:"command,omitempty"`
	// Env names the sandbox's variables that the container lacks.
	Env []string `json:"env,omitempty"`
	// Port must accept connections afterwards, unless it is 0.
	Port    int           `json:"port,omitempty"`
	Timeout time.Duration `json:"timeoutNanoseconds"`
}

// StartupOf reads it from a ReplicaSet's annotations. Without the annotation, there is nothing to do.
func StartupOf(annotations map[string]string) Startup {
	var startup Startup
	_ = json.Unmarshal([]byte(annotations[AnnotationStartup]), &startup) // Only the server writes it.
	return startup
}

// Needed reports whether there is anything to do.
func (s Startup) Needed() bool { return s.Command != "" || s.Port != 0 }

// Claim is the reservation of a pool member.
type Claim struct {
	// Name and UID are those of the ReplicaSet that waits for the member's pod, if there is one.
	Name string `json:"name,omitempty"`
	UID  string `json:"uid,omitempty"`
	// Until is when a claim with no such ReplicaSet counts as abandoned.
	Until time.Time `json:"until"`
	// Failed says why the member could not become a sandbox.
	Failed string `json:"failed,omitempty"`
	// Custom is set if the request's own size or variables may have caused that, so that the pool refills at once.
	Custom bool `json:"custom,omitempty"`
}
