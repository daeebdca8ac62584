// Package supervisor runs a sandbox's warm processes and its daemon, as the program sandbox-init. It starts and probes
// them, and exits when one fails, so that Kubernetes restarts the container.
package supervisor

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/pod/check"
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

// endpoints are fixed in a pod, and chosen in a test.
type endpoints struct {
	// readyAddress answers the kubelet's probes.
	readyAddress  string
	daemonAddress string
	fenceAddress  string
	keysDir       string
	// terminationLog takes the message that Kubernetes shows once the container has ended.
	terminationLog string
	// root stands for "/" in checkpoints, and podDir is a folder that outlasts the container.
	root, podDir string
	// isContainer says that the processes around this one are the container's, and may be frozen.
	isContainer bool
}

// setup is all that "run" is told.
type setup struct {
	endpoints
	plan    apis.InitPlan
	command []string
	podUID  string
	// awaitArming holds back the command and the warm processes until the daemon has the sandbox's variables.
	awaitArming bool
	// startsAtRestore ends that wait at a restore too, since an idle member is never armed.
	startsAtRestore bool
}

// Main runs the subcommand that the arguments name, and returns the exit code.
func Main(args []string) int {
	return execute(args, endpoints{
		readyAddress:   ":" + strconv.Itoa(apis.InitReadyPort),
		daemonAddress:  ":" + strconv.Itoa(apis.EnvdPort),
		fenceAddress:   ":" + strconv.Itoa(apis.FencePort),
		keysDir:        apis.InitKeysDir,
		terminationLog: "/dev/termination-log",
		root:           "/",
		podDir:         "/dev/shm",
		isContainer:    true,
	})
}

// execute is Main with a choice of endpoints.
func execute(args []string, at endpoints) int {
	log.SetFlags(0)
	log.SetPrefix("sandbox-init: ")
	result := dispatch(args, at)
	if result.err != nil {
		log.Print(result.err)
	}
	return result.code
}

func dispatch(args []string, at endpoints) outcome {
	switch {
	case len(args) == 2 && args[0] == "install":
		if err := install(args[1]); err != nil {
			return failure(err)
		}
		return outcome{code: exitOK}
	case len(args) > 0 && args[0] == "check":
		if err := check.Run(context.Background(), args[1:]); err != nil {
			return failure(err)
		}
		return outcome{code: exitOK}
	case len(args) == 1 && args[0] == "size":
		fmt.Println(check.SizeMB(at.root))
		return outcome{code: exitOK}
	case len(args) > 0 && args[0] == "fence":
		return runFence(at, slices.Contains(args, apis.FenceRequireFlag))
	case len(args) > 0 && args[0] == "run":
		setup, err := takeSetup(at, args[1:])
		if err != nil {
			return failure(err)
		}
		return newSupervisor(setup).run()
	default:
		return outcome{
			code: exitUsage,
			err:  errors.New("usage: sandbox-init install DIR | fence [--require] | check KIND... | size | run [COMMAND...]"),
		}
	}
}

// install copies this program into a volume, from which the sandbox's own image runs it.
func install(dir string) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	program, err := os.Open(self)
	if err != nil {
		return err
	}
	defer program.Close()
	target := filepath.Join(dir, filepath.Base(apis.InitProgram))
	copied, err := os.OpenFile(target, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o755)
	if err != nil {
		return err
	}
	_, err = io.Copy(copied, program)
	return errors.Join(err, copied.Close())
}

// takeSetup reads this program's variables, and removes them so that the children do not inherit them.
func takeSetup(at endpoints, command []string) (setup, error) {
	s := setup{endpoints: at, command: command, podUID: os.Getenv(apis.InitPodUIDVariable)}
	if err := json.Unmarshal([]byte(os.Getenv(apis.InitPlanVariable)), &s.plan); err != nil {
		return s, fmt.Errorf("reading %s: %w", apis.InitPlanVariable, err)
	}
	s.awaitArming = s.plan.Envd != nil && os.Getenv(apis.InitAwaitVariable) != ""
	s.startsAtRestore = os.Getenv(apis.InitAwaitVariable) == apis.AwaitFiles
	return s, errors.Join(
		os.Unsetenv(apis.InitPlanVariable), os.Unsetenv(apis.InitPodUIDVariable), os.Unsetenv(apis.InitAwaitVariable))
}
