package cli

import (
	"fmt"
	"path/filepath"
	"testing"

	. "helm-sandbox/test/harness"
)

// The cluster tests cover it as PID 1.
func TestSandboxInit(t *testing.T) {
	dir := t.TempDir()
	Command{Dir: Path()}.Run("go", "build", "-o", dir, "./cmd/sandbox-init").OK(t)
	for name, c := range map[string]struct {
		script, probes, command string
		code                    int
		says                    string
	}{
		"cwd, variables and prefix": {`echo $PWD $A; printf last >&2; exit 7`, `{}`, "", 7, "[p] / b\n"},
		"a last line with no end":   {`printf last >&2`, `{}`, "", 1, "[p] last\n"},
		"a failed exec probe":       {`sleep 99`, `{"liveness": {"exec": {"command": ["false"]}, "failureThreshold": 1}}`, "", 1, "liveness probe of p failed: exit code 1"},
		"a probe that hangs":        {`sleep 99`, `{"startup": {"exec": {"command": ["sleep", "99"]}, "failureThreshold": 1}}`, "", 1, "deadline exceeded"},
		"a failed HTTP probe": {
			`sleep 99`, `{"readiness": {"exec": {"command": ["false"]}}, "liveness": {"httpGet": {"port": 49981}, "initialDelaySeconds": 1, "failureThreshold": 1}}`, "", 1, "status 503",
		},
		"the command's code": {`sleep 99`, `{}`, "echo plain; exit 3", 3, "plain\n"},
		"signals": {
			`trap 'echo usr1; kill -TERM $PPID' USR1; trap 'echo term; exit' TERM; kill -USR1 $PPID; while :; do sleep 1; done`, `{}`, "", 0, "[p] usr1\n[p] term\n",
		},
	} {
		plan := fmt.Sprintf(`SANDBOX_INIT={"processes": [{"name": "p", "command": ["sh", "-c", %q], "cwd": "/", "envVars": {"A": "b"}, "probes": %s}]}`, c.script, c.probes)
		args := []string{"run"}
		if c.command != "" {
			args = append(args, "sh", "-c", c.command)
		}
		result := Command{Env: []string{plan}}.Run(filepath.Join(dir, "sandbox-init"), args...)
		if Contains(t, result.Stdout+result.Stderr, c.says); result.Code != c.code {
			t.Errorf("%s: %s", name, result)
		}
	}
}
