package apis

// How a pod is set up for sandbox-init.
const (
	// InitContainerName names the init container and the volume that bring sandbox-init into a pod.
	InitContainerName = "sandbox-init"
	// InitPlanVariable holds the InitPlan as JSON.
	InitPlanVariable = "SANDBOX_INIT"
	// InitDir is where an init container puts the program.
	InitDir = "/.sandbox-init"
	// InitProgram is its path there.
	InitProgram = InitDir + "/sandbox-init"
	// InitReadyPort answers 200 while every process is ready.
	InitReadyPort = 49981
	// InitStartupPath and InitLivenessPath, on that port, run the plan's probes. They pass while the sandbox is frozen.
	InitStartupPath  = "/startup"
	InitLivenessPath = "/liveness"
)

// What a pod gets besides, if sandbox-init is its daemon.
const (
	// InitPodUIDVariable holds the pod's UID, by which the server knows that it has reached the right pod.
	InitPodUIDVariable = "SANDBOX_INIT_POD_UID"
	// InitAwaitVariable, if it is set, holds back the container's command and the warm processes until the daemon
	// is armed. They then get the variables that came with the token.
	InitAwaitVariable = "SANDBOX_INIT_AWAIT"
	// InitKeysVolume names the volume of the ConfigMap PublicKeysName.
	InitKeysVolume = "sandbox-init-keys"
	// InitKeysDir is where that volume is mounted. It is empty while the ConfigMap is missing.
	InitKeysDir = "/.sandbox-keys"
	// InitHomeVolume names the volume that makes InitHomeDir writable on a read-only root file system.
	InitHomeVolume = "sandbox-init-home"
	// InitHomeDir is the folder that E2B's clients expect to work in.
	InitHomeDir = "/home/user"
)

// The values of InitAwaitVariable.
const (
	AwaitArming = "true"
	// AwaitFiles also lets the commands start once a checkpoint has been restored. It is for a pool member.
	AwaitFiles = "files"
)

// What "sandbox-init check" can check. It exits with 0 if the check passes.
const (
	// CheckPort takes a port on which something must listen.
	CheckPort = "port"
	// CheckURL takes a URL, and the status with which it must answer.
	CheckURL = "url"
	// CheckProcess takes a regular expression that the name of a process must match.
	CheckProcess = "process"
)

// InitPlan tells sandbox-init what to run.
type InitPlan struct {
	Processes []Process `json:"processes"`
	// Readiness is the container's own probe, whose place sandbox-init has taken.
	Readiness *Probe `json:"readiness,omitempty"`
	// Startup and Liveness are the container's too. The kubelet times them, and sandbox-init runs them when asked.
	Startup  *Probe `json:"startup,omitempty"`
	Liveness *Probe `json:"liveness,omitempty"`
	// Envd is set if sandbox-init serves commands and files.
	Envd *EnvdPlan `json:"envd,omitempty"`
}

// EnvdPlan holds the defaults for commands and files. An empty field is left to the container.
type EnvdPlan struct {
	User    string `json:"user,omitempty"`
	Workdir string `json:"workdir,omitempty"`
}

// Process is a helper that runs for as long as its container.
type Process struct {
	Name    string            `json:"name"`
	Command []string          `json:"command"`
	Cwd     string            `json:"cwd,omitempty"`
	EnvVars map[string]string `json:"envVars,omitempty"`
	Probes  Probes            `json:"probes,omitzero"`
}

// Probes are as a container's.
type Probes struct {
	Startup   *Probe `json:"startup,omitempty"`
	Readiness *Probe `json:"readiness,omitempty"`
	Liveness  *Probe `json:"liveness,omitempty"`
}

// Probe has one of its first four fields.
type Probe struct {
	Process             *struct{}       `json:"process,omitempty"`
	Exec                *ExecProbe      `json:"exec,omitempty"`
	HTTPGet             *HTTPGetProbe   `json:"httpGet,omitempty"`
	TCPSocket           *TCPSocketProbe `json:"tcpSocket,omitempty"`
	InitialDelaySeconds int             `json:"initialDelaySeconds,omitempty"`
	PeriodSeconds       int             `json:"periodSeconds,omitempty"`
	TimeoutSeconds      int             `json:"timeoutSeconds,omitempty"`
	FailureThreshold    int             `json:"failureThreshold,omitempty"`
}

// ExecProbe passes if a command exits with 0.
type ExecProbe struct {
	Command []string `json:"command"`
}

// HTTPGetProbe passes on a status from 200 to 399.
type HTTPGetProbe struct {
	Port    int          `json:"port"`
	Path    string       `json:"path,omitempty"`
	Host    string       `json:"host,omitempty"`
	Scheme  string       `json:"scheme,omitempty"`
	Headers []HTTPHeader `json:"httpHeaders,omitempty"`
}

// HTTPHeader is one of a probe's request.
type HTTPHeader struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

// TCPSocketProbe passes if a port accepts a connection.
type TCPSocketProbe struct {
	Port int    `json:"port"`
	Host string `json:"host,omitempty"`
}
