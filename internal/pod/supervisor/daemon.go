package supervisor

import (
	"context"
	"fmt"
	"maps"
	"net"
	"runtime"
	"runtime/debug"
	"strings"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/pod/envd"
	"helm-sandbox/internal/pod/envd/account"
	"helm-sandbox/internal/pod/envd/control"
)

// The daemon's memory counts against the sandbox's limit. Setting these also overrides GOGC and its kin, which in this
// container are meant for the user's programs.
const (
	gcPercent = 100
	// softMemoryLimit makes the collector work harder, and never fails a call.
	softMemoryLimit = 40 << 20
	// maxThreads keeps the runtime's caches small on a node with many cores.
	maxThreads = 4
)

// startDaemon returns once the daemon listens. If it stops serving, the container ends.
func (s *supervisor) startDaemon() error {
	setup := s.setup
	debug.SetGCPercent(gcPercent)
	debug.SetMemoryLimit(softMemoryLimit)
	if runtime.GOMAXPROCS(0) > maxThreads {
		runtime.GOMAXPROCS(maxThreads)
	}

	var config net.ListenConfig
	listener, err := config.Listen(context.Background(), "tcp", setup.daemonAddress)
	if err != nil {
		return fmt.Errorf("starting the daemon: %w; if the image runs its own, set envd to external", err)
	}
	s.daemon = envd.New(envd.Options{
		Account: account.Options{User: setup.plan.Envd.User, Workdir: setup.plan.Envd.Workdir},
		Control: control.Options{PodUID: setup.podUID, KeysDir: setup.keysDir},
		Container: envd.Container{
			Root:    setup.root,
			Started: time.Now(),
			PodDir:  setup.podDir,
			Restart: s.restart,
		},
		Reaper: s.reaper,
		// Left alone, the runtime would keep its last few megabytes of garbage for as long as the sandbox idles.
		OnQuiet: debug.FreeOSMemory,
	})
	go func() {
		err := s.daemon.Serve(listener)
		s.finish(failure(fmt.Errorf("the daemon stopped: %w", err)))
	}()
	return nil
}

// withVariables gives a process the variables that came with the token, as if the container had them. Its own win.
func withVariables(process apis.Process, variables map[string]string) apis.Process {
	merged := map[string]string{}
	maps.Copy(merged, variables)
	maps.Copy(merged, process.EnvVars)
	process.EnvVars = merged
	return process
}

// expandReferences replaces $(NAME) in the container's command. The kubelet does so for the variables that it knows,
// and leaves the others as they are.
func expandReferences(command []string, variables map[string]string) []string {
	var pairs []string
	for name, value := range variables {
		pairs = append(pairs, "$("+name+")", value)
	}
	replacer := strings.NewReplacer(pairs...)
	expanded := make([]string, len(command))
	for i, arg := range command {
		expanded[i] = replacer.Replace(arg)
	}
	return expanded
}
