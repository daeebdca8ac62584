// Package cli tests the plugin's program from outside, as its users run it.
package cli

import (
	"errors"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	. "helm-sandbox/test/harness"
)

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			dirs := []string{filepath.Dir(Plugin()), Tools(), env.Getenv("PATH")}
			env.Setenv("PATH", strings.Join(dirs, string(filepath.ListSeparator)))
			env.Setenv("REPO", Path())
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			// exits CODE ARG... runs the plugin and demands that exit code.
			"exits": func(ts *testscript.TestScript, negated bool, args []string) {
				if negated {
					ts.Fatalf("exits cannot follow a !")
				}
				code := 0
				err := ts.Exec("helm-sandbox", args[1:]...)
				if exit, exited := errors.AsType[*exec.ExitError](err); exited {
					code = exit.ExitCode()
				} else {
					ts.Check(err)
				}
				if strconv.Itoa(code) != args[0] {
					ts.Fatalf("exit %d, want %s", code, args[0])
				}
			},
		},
	})
}
