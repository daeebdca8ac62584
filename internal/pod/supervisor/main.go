// Package supervisor runs a sandbox's warm processes, as the program sandbox-init. It starts and probes them, and
// exits when one fails, so that Kubernetes restarts the container.
package supervisor

import (
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strconv"

	"helm-sandbox/internal/apis"
)

const (
	exitOK      = 0
	exitFailure = 1
	exitUsage   = 2
)

// outcome is how the program ends: its exit code, and the error to log if there is one.
type outcome struct {
	code int
	err  error
}

func failure(err error) outcome {
	return outcome{code: exitFailure, err: err}
}

// Main runs "install DIR" or "run [COMMAND...]", and returns the exit code.
func Main(args []string) int {
	return execute(args, ":"+strconv.Itoa(apis.InitReadyPort))
}

// execute is Main with a choice of the address that answers the kubelet's readiness probe.
func execute(args []string, readyAddress string) int {
	log.SetFlags(0)
	log.SetPrefix("sandbox-init: ")
	result := dispatch(args, readyAddress)
	if result.err != nil {
		log.Print(result.err)
	}
	return result.code
}

func dispatch(args []string, readyAddress string) outcome {
	switch {
	case len(args) == 2 && args[0] == "install":
		if err := install(args[1]); err != nil {
			return failure(err)
		}
		return outcome{code: exitOK}
	case len(args) > 0 && args[0] == "run":
		plan, err := takePlan()
		if err != nil {
			return failure(err)
		}
		return newSupervisor().run(plan, args[1:], readyAddress)
	default:
		return outcome{code: exitUsage, err: errors.New("usage: sandbox-init install DIR | run [COMMAND...]")}
	}
}

// install copies this program into a volume, from which the sandbox's own image runs it.
func install(dir string) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	program, err := os.ReadFile(self)
	if err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, filepath.Base(apis.InitProgram)), program, 0o755)
}

// takePlan reads the plan, and removes it from the environment so that the children do not inherit it.
func takePlan() (apis.InitPlan, error) {
	var plan apis.InitPlan
	if err := json.Unmarshal([]byte(os.Getenv(apis.InitPlanVariable)), &plan); err != nil {
		return plan, fmt.Errorf("reading %s: %w", apis.InitPlanVariable, err)
	}
	return plan, os.Unsetenv(apis.InitPlanVariable)
}
