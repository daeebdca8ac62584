package sandbox

import (
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
)

// StartupScript returns the input of a shell that runs the command. Its output goes to the container's log,
// since an exec never returns while a daemon holds its stdout; and it runs as a job, so that a server
// that stays in the foreground outlives the exec.
func StartupScript(s apis.Startup, env map[string]string) string {
	var b strings.Builder
	b.WriteString("exec 3>/dev/null; if [ -w /proc/1/fd/1 ]; then exec 3>>/proc/1/fd/1; fi\n(\n")
	for _, name := range s.Env {
		b.WriteString("export " + catalog.ShellQuote(name+"="+env[name]) + "\n")
	}
	b.WriteString("eval " + catalog.ShellQuote(s.Command) + "\n) </dev/null >&3 2>&3 3>&- &\nwait $!; exit\n")
	return b.String()
}
