package sandbox

import (
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
)

// StartupScript returns the input for a shell that runs a startup command.
func StartupScript(startup apis.Startup, env map[string]string) string {
	var script strings.Builder
	// The output goes to the container's log, since an exec never returns while a daemon holds its stdout.
	script.WriteString("exec 3>/dev/null; if [ -w /proc/1/fd/1 ]; then exec 3>>/proc/1/fd/1; fi\n")
	script.WriteString("(\n")
	for _, name := range startup.Env {
		script.WriteString("export " + catalog.ShellQuote(name+"="+env[name]) + "\n")
	}
	script.WriteString("eval " + catalog.ShellQuote(startup.Command) + "\n")
	// The command runs as a job, so that a server that stays in the foreground outlives the exec.
	script.WriteString(") </dev/null >&3 2>&3 3>&- &\n")
	script.WriteString("wait $!; exit\n")
	return script.String()
}
