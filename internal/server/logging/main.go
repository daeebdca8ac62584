package logging

import (
	"fmt"
	"os"

	"github.com/go-logr/logr"
	"k8s.io/klog/v2"
	ctrllog "sigs.k8s.io/controller-runtime/pkg/log"

	"helm-sandbox/internal/version"
)

// Main runs a program with the logger that the environment asks for, which the libraries get too. It returns the
// program's exit code.
func Main(run func(logr.Logger) error) int {
	log, err := New(os.Stderr, os.Getenv("LOG_LEVEL"), os.Getenv("LOG_FORMAT"))
	if err != nil {
		fmt.Fprintln(os.Stderr, "error:", err)
		return 1
	}
	ctrllog.SetLogger(log)
	klog.SetLogger(log)
	log.Info("starting", "version", version.Number)
	if err := run(log); err != nil {
		log.Error(err, "stopping")
		return 1
	}
	return 0
}
