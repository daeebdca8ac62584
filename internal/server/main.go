package server

import (
	"fmt"
	"os"
	"runtime/debug"

	"github.com/go-logr/logr"
	"k8s.io/klog/v2"
	"sigs.k8s.io/controller-runtime/pkg/client/config"
	ctrllog "sigs.k8s.io/controller-runtime/pkg/log"
	"sigs.k8s.io/controller-runtime/pkg/manager/signals"

	"helm-sandbox/internal/server/logging"
	"helm-sandbox/internal/version"
)

// Main runs the server with the settings in the environment, and returns its exit code.
func Main() int {
	log, err := logging.New(os.Stderr, os.Getenv("LOG_LEVEL"), os.Getenv("LOG_FORMAT"))
	if err != nil {
		fmt.Fprintln(os.Stderr, "error:", err)
		return 1
	}
	ctrllog.SetLogger(log)
	klog.SetLogger(log)
	log.Info("starting", "version", version.Number)
	if err := runFromEnv(log); err != nil {
		log.Error(err, "stopping")
		return 1
	}
	return 0
}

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
