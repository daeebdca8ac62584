package sandbox

import (
	"strings"
	"time"

	"helm-sandbox/internal/catalog"
)

// Startup is what turns an idle member into a serving sandbox. It is stored with a warm sandbox, to be
// run again if the container restarts: add fields, and change none.
type Startup struct {
	// Command is a shell line.
	Command string `json:"command,omitempty"`
	// Env names the sandbox's variables that the container lacks.
	Env []string `json:"env,omitempty"`
	// Port must accept connections afterwards, unless it is 0.
	Port    int           `json:"port,omitempty"`
	Timeout time.Duration `json:"timeoutNanoseconds"`
}

// Needed reports whether there is anything to do.
func (s Startup) Needed() bool { return s.Command != "" || s.Port != 0 }

// Script returns the input of a shell that runs the command. Its output goes to the container's log,
// since an exec never returns while a daemon holds its stdout; and it runs as a job, so that a server
// that stays in the foreground outlives the exec.
func (s Startup) Script(env map[string]string) string {
	var b strings.Builder
	b.WriteString("exec 3>/dev/null; if [ -w /proc/1/fd/1 ]; then exec 3>>/proc/1/fd/1; fi\n(\n")
	for _, name := range s.Env {
		b.WriteString("export " + catalog.ShellQuote(name+"="+env[name]) + "\n")
	}
	b.WriteString("eval " + catalog.ShellQuote(s.Command) + "\n) </dev/null >&3 2>&3 3>&- &\nwait $!; exit\n")
	return b.String()
}
