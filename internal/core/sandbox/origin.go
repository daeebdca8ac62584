package sandbox

import (
	"strconv"
	"strings"

	"helm-sandbox/internal/apis"
)

// The fields of a request, as flags, annotations, findings and Origins spell them.
const (
	fieldTemplate    = "template"
	fieldUser        = "user"
	fieldImage       = "image"
	fieldCmd         = "cmd"
	fieldArgs        = "args"
	fieldEnv         = "env"
	fieldMetadata    = "metadata"
	fieldPort        = "port"
	fieldEnvd        = "envd"
	fieldEnvdUser    = "envd-user"
	fieldEnvdWorkdir = "envd-workdir"
	fieldTimeout     = "timeout"
	fieldIdleTimeout = "idle-timeout"
	fieldOnTimeout   = "on-timeout"
	fieldCPU         = "cpu"
	fieldMemory      = "memory"
	fieldCPULimit    = "cpu-limit"
	fieldMemoryLimit = "memory-limit"

	envPrefix      = fieldEnv + "."
	metadataPrefix = fieldMetadata + "."
)

// Origin says where a merged value came from.
type Origin string

// The origins.
const (
	FromRequest  Origin = "request"
	FromPool     Origin = "pool"
	FromTemplate Origin = "template"
	FromDefault  Origin = "default"
	// FromSandbox is the value that a running sandbox has.
	FromSandbox Origin = "sandbox"
)

// Origins maps a field, as a stub spells it, or "env.NAME" or "metadata.KEY", to its origin.
type Origins map[string]Origin

func originOf(inRequest, inTemplate bool) Origin {
	switch {
	case inRequest:
		return FromRequest
	case inTemplate:
		return FromTemplate
	}
	return FromDefault
}

// Values returns the merged values under the names that Origins uses.
func (s *Sandbox) Values() map[string]string {
	timeout := "never"
	if s.Timeout != apis.NoTimeout {
		timeout = strconv.Itoa(s.Timeout) + "s"
	}
	quotedArgs := make([]string, len(s.Args))
	for i, arg := range s.Args {
		quotedArgs[i] = strconv.Quote(arg)
	}
	values := map[string]string{
		fieldImage:       s.Image,
		fieldUser:        s.User,
		fieldCmd:         s.Cmd,
		fieldArgs:        strings.Join(quotedArgs, " "),
		fieldPort:        strconv.Itoa(s.Port),
		fieldTimeout:     timeout,
		fieldCPU:         s.CPU,
		fieldMemory:      s.Memory,
		fieldCPULimit:    s.CPULimit,
		fieldMemoryLimit: s.MemoryLimit,
	}
	if s.Envd != "" {
		values[fieldEnvd] = string(s.Envd)
		values[fieldEnvdUser] = s.EnvdUser
		values[fieldEnvdWorkdir] = s.EnvdWorkdir
	}
	for name, value := range s.EnvVars {
		values[envPrefix+name] = value
	}
	for key, value := range s.Metadata {
		values[metadataPrefix+key] = value
	}
	return values
}
