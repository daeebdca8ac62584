// Command sandbox-webhook is the server that the chart runs.
package main

import (
	"log/slog"
	"os"

	"github.com/go-logr/logr"
	"k8s.io/klog/v2"
	"sigs.k8s.io/controller-runtime/pkg/client/config"
	ctrllog "sigs.k8s.io/controller-runtime/pkg/log"
	"sigs.k8s.io/controller-runtime/pkg/manager/signals"

	"helm-sandbox/internal/server"
	"helm-sandbox/internal/version"
)

func main() {
	log := logr.FromSlogHandler(slog.NewJSONHandler(os.Stderr, nil))
	ctrllog.SetLogger(log)
	klog.SetLogger(log)
	log.Info("starting", "version", version.Number)
	if err := run(log); err != nil {
		log.Error(err, "stopping")
		os.Exit(1)
	}
}

func run(log logr.Logger) error {
	options, err := server.OptionsFromEnv(os.Getenv)
	if err != nil {
		return err
	}
	cluster, err := config.GetConfig()
	if err != nil {
		return err
	}
	return server.Run(signals.SetupSignalHandler(), cluster, options, log)
}
