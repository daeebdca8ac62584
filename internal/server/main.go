package server

import (
	"os"
	"runtime/debug"

	"github.com/go-logr/logr"
	"sigs.k8s.io/controller-runtime/pkg/client/config"
	"sigs.k8s.io/controller-runtime/pkg/manager/signals"

	"helm-sandbox/internal/server/logging"
)

// Main runs the server with the settings in the environment, and returns its exit code.
func Main() int { return logging.Main(runFromEnv) }

func runFromEnv(log logr.Logger) error {
	options, err := OptionsFromEnv(os.Getenv)
	if err != nil {
		return err
	}
	if options.MemoryLimit > 0 {
		// Go lets garbage grow as large as what is in use, which would leave no room for a trial's child process.
		debug.SetMemoryLimit(options.MemoryLimit / 3 * 2)
	}
	connection, err := config.GetConfig()
	if err != nil {
		return err
	}
	return Run(signals.SetupSignalHandler(), connection, options, log)
}
