package convert

import (
	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/sandbox"
)

// Sandbox0Spec is a template as Sandbox0's routes describe it.
type Sandbox0Spec struct {
	Description   string            `json:"description"`
	DisplayName   string            `json:"displayName"`
	EnvVars       map[string]string `json:"envVars,omitempty"`
	MainContainer sandbox0Container `json:"mainContainer"`
	Network       *sandbox0Network  `json:"network,omitempty"`
	Pool          *sandbox0Pool     `json:"pool,omitempty"`
	WarmProcesses []sandbox0Process `json:"warmProcesses,omitempty"`
}

type sandbox0Container struct {
	Image     string            `json:"image"`
	Resources sandbox0Resources `json:"resources"`
}

type sandbox0Resources struct {
	CPU    string `json:"cpu"`
	Memory string `json:"memory"`
}

type sandbox0Pool struct {
	MaxIdle int `json:"maxIdle"`
	MinIdle int `json:"minIdle"`
}

type sandbox0Process struct {
	apis.Process
	Type string `json:"type"`
}

// ToSandbox0 describes one of our templates in Sandbox0's terms, as far as they go.
func ToSandbox0(template *catalog.Template) Sandbox0Spec {
	size := sandbox.ResourcesOf(template, false)
	spec := Sandbox0Spec{
		Description: template.Description,
		DisplayName: template.Name,
		EnvVars:     template.EnvVars,
		MainContainer: sandbox0Container{
			Image:     template.Image,
			Resources: sandbox0Resources{CPU: size.CPULimit, Memory: size.MemoryLimit},
		},
		Network: toSandbox0Network(template.Network),
	}
	if minIdle, maxIdle := template.Pool.Bounds(); maxIdle > 0 {
		spec.Pool = &sandbox0Pool{MinIdle: minIdle, MaxIdle: maxIdle}
	}
	for _, process := range template.WarmProcesses {
		spec.WarmProcesses = append(spec.WarmProcesses, sandbox0Process{Process: process, Type: "cmd"})
	}
	return spec
}
