package cli

import (
	"fmt"
	"testing"

	. "helm-sandbox/test/harness"
)

// The cluster tests cover it as PID 1.
func TestSandboxInit(t *testing.T) {
	for name, c := range map[string]struct {
		script  string
		probes  string
		command string
		code    int
		says    string
	}{
		"cwd, variables and prefix": {script: `echo $PWD $A; printf last >&2; exit 7`, code: 7, says: "[p] / b\n"},
		"a last line with no end":   {script: `printf last >&2`, code: 1, says: "[p] last\n"},
		"the command's code":        {script: `sleep 99`, command: "echo plain; exit 3", code: 3, says: "plain\n"},
		"a failed exec probe": {
			script: `sleep 99`,
			probes: `"liveness": {"exec": {"command": ["false"]}, "failureThreshold": 1}`,
			code:   1,
			says:   "liveness probe of p failed: exit code 1",
		},
		"a probe that hangs": {
			script: `sleep 99`,
			probes: `"startup": {"exec": {"command": ["sleep", "99"]}, "failureThreshold": 1}`,
			code:   1,
			says:   "deadline exceeded",
		},
		"a failed HTTP probe": {
			script: `sleep 99`,
			probes: `"readiness": {"exec": {"command": ["false"]}},
				"liveness": {"httpGet": {"port": 49981}, "initialDelaySeconds": 1, "failureThreshold": 1}`,
			code: 1,
			says: "status 503",
		},
		"signals": {
			script: `trap 'echo usr1; kill -TERM $PPID' USR1; trap 'echo term; exit' TERM
				kill -USR1 $PPID; while :; do sleep 1; done`,
			code: 0,
			says: "[p] usr1\n[p] term\n",
		},
	} {
		const plan = `SANDBOX_INIT={"processes": [
			{"name": "p", "command": ["sh", "-c", %q], "cwd": "/", "envVars": {"A": "b"}, "probes": {%s}}]}`
		env := []string{fmt.Sprintf(plan, c.script, c.probes)}
		args := []string{"run"}
		if c.command != "" {
			args = append(args, "sh", "-c", c.command)
		}
		result := Command{Env: env}.Run(SandboxInit(), args...)
		Contains(t, result.Stdout+result.Stderr, c.says)
		if result.Code != c.code {
			t.Errorf("%s: %s", name, result)
		}
	}
}
