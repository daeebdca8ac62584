// Package process describes warm processes: the part of a template that sandbox-init reads. It imports
// nothing, so that the program stays small.
package process

// How a pod is set up for sandbox-init.
const (
	// Variable holds the Plan as JSON.
	Variable = "SANDBOX_INIT"
	// Dir is where an init container puts the program.
	Dir = "/.sandbox-init"
	// Program is its path there.
	Program = Dir + "/sandbox-init"
	// ReadyPort answers 200 while every process is ready.
	ReadyPort = 49981
)

// Plan is stored in running pods: add fields, and change none.
type Plan struct {
	Processes []Process `json:"processes"`
	// Readiness is the container's own probe, whose place sandbox-init has taken.
	Readiness *Probe `json:"readiness,omitempty"`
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
	Process             *struct{}  `json:"process,omitempty"`
	Exec                *Exec      `json:"exec,omitempty"`
	HTTPGet             *HTTPGet   `json:"httpGet,omitempty"`
	TCPSocket           *TCPSocket `json:"tcpSocket,omitempty"`
	InitialDelaySeconds int        `json:"initialDelaySeconds,omitempty"`
	PeriodSeconds       int        `json:"periodSeconds,omitempty"`
	TimeoutSeconds      int        `json:"timeoutSeconds,omitempty"`
	FailureThreshold    int        `json:"failureThreshold,omitempty"`
}

// Exec passes if a command exits with 0.
type Exec struct {
	Command []string `json:"command"`
}

// HTTPGet passes on a status from 200 to 399.
type HTTPGet struct {
	Port    int      `json:"port"`
	Path    string   `json:"path,omitempty"`
	Host    string   `json:"host,omitempty"`
	Scheme  string   `json:"scheme,omitempty"`
	Headers []Header `json:"httpHeaders,omitempty"`
}

// Header is one of a probe's request.
type Header struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

// TCPSocket passes if a port accepts a connection.
type TCPSocket struct {
	Port int    `json:"port"`
	Host string `json:"host,omitempty"`
}
