package server

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/server/builds"
	"helm-sandbox/internal/server/checkpoints"
	"helm-sandbox/internal/server/webhookport"
)

// Options are the server's settings. The chart sets them through the environment.
type Options struct {
	// Namespace is the server's own.
	Namespace        string
	ConfigMap        string
	KeysSecret       string
	SandboxNamespace string
	// WatchNamespaces is empty for all.
	WatchNamespaces []string
	// Seed is the first configuration. It is nil if Helm owns the ConfigMap.
	Seed    map[string]string
	Engine  engine.Options
	Build   builds.Settings
	Traffic TrafficOptions
	Network NetworkOptions
	// Checkpoints says where the files of checkpoints and pauses are kept.
	Checkpoints checkpoints.Settings
	// WaitForLargerNodes lets a request to the API ask for more than any node has.
	WaitForLargerNodes bool
	// StartPatience is how long a create waits for a node or a pull, if its client is known to leave early.
	StartPatience time.Duration
	// Restorers are the users and groups that may bring back a sandbox from a backup.
	Restorers []string

	// MemoryLimit is that of the server's container, in bytes, or 0 if it is not known.
	MemoryLimit int64

	// Hosts are the names under which the API server reaches the webhook.
	Hosts               []string
	CertificateLifetime time.Duration
	WebhookClients      webhookport.Clients

	WebhookHost                       string
	WebhookPort                       int
	APIAddr, MetricsAddr, HealthzAddr string
}

const (
	defaultCertificateLifetime = 365 * 24 * time.Hour
	minCertificateLifetime     = 30 * time.Second
)

// OptionsFromEnv reads the options. It takes its lookup as a parameter, so that tests can start a server from the
// chart's own Deployment.
func OptionsFromEnv(getenv func(string) string) (Options, error) {
	namespace := getenv("POD_NAMESPACE")
	if namespace == "" {
		return Options{}, errors.New("POD_NAMESPACE is not set; the server is meant to be run by its chart")
	}
	o := Options{
		Namespace:        namespace,
		ConfigMap:        cmp.Or(getenv("CONFIGMAP_NAME"), apis.DefaultConfigName),
		KeysSecret:       cmp.Or(getenv("KEYS_SECRET"), apis.DefaultKeysSecretName),
		SandboxNamespace: cmp.Or(getenv("SANDBOX_NAMESPACE"), "sandboxes"),
		WatchNamespaces:  strings.Fields(getenv("WATCH_NAMESPACES")),
		Engine:           engine.OptionsFromEnv(getenv),
		Hosts:            []string{apis.ServerName + "." + namespace + ".svc"},
		APIAddr:          cmp.Or(getenv("SERVER_ADDR"), ":10000"),
		MetricsAddr:      ":8080",
		HealthzAddr:      ":8081",
	}
	// For the server, an empty list means that there are none. Only a laptop may not know them.
	o.Engine.PoolNamespaces = append([]string{}, o.Engine.PoolNamespaces...)
	o.WaitForLargerNodes = getenv("WAIT_FOR_LARGER_NODES") == "true"
	var err error
	o.Build, err = buildSettings(getenv("BUILD_SETTINGS"), o.Engine.InitImage)
	if err != nil {
		return Options{}, err
	}
	o.Engine.BuildRegistry = o.Build.Registry.Prefix
	o.Checkpoints, err = checkpointSettings(getenv("CHECKPOINT_REGISTRY"), getenv("CHECKPOINT_SETTINGS"))
	if err != nil {
		return Options{}, err
	}
	o.Traffic, err = trafficOptions(getenv)
	if err != nil {
		return Options{}, err
	}
	o.Network, err = networkOptions(getenv)
	if err != nil {
		return Options{}, err
	}
	o.CertificateLifetime, err = certificateLifetime(getenv("CERTIFICATE_LIFETIME"))
	if err != nil {
		return Options{}, err
	}
	o.MemoryLimit, err = strconv.ParseInt(cmp.Or(getenv("MEMORY_LIMIT"), "0"), 10, 64)
	if err != nil {
		return Options{}, fmt.Errorf("MEMORY_LIMIT must be a number of bytes: %w", err)
	}
	o.StartPatience, err = time.ParseDuration(cmp.Or(getenv("START_PATIENCE"), "50s"))
	if err != nil {
		return Options{}, fmt.Errorf("reading the chart's value api.startPatience: %w", err)
	}
	if err := o.readWebhookOptions(getenv); err != nil {
		return Options{}, err
	}
	if getenv("CONFIG_OWNER") == "helm" {
		return o, nil
	}
	o.Seed, err = readSeed(getenv("SANDBOX_TEMPLATES_CONFIG_FILE"), getenv("SANDBOX_TEMPLATE_FILE"))
	return o, err
}

func certificateLifetime(text string) (time.Duration, error) {
	if text == "" {
		return defaultCertificateLifetime, nil
	}
	lifetime, err := time.ParseDuration(text)
	if err != nil || lifetime < minCertificateLifetime {
		return 0, fmt.Errorf("CERTIFICATE_LIFETIME is %q; give a duration of at least %s", text, minCertificateLifetime)
	}
	return lifetime, nil
}

// readSeed returns the embedded configuration, with either part replaced by a file if its path is not empty.
func readSeed(cataloguePath, sandboxTemplatePath string) (map[string]string, error) {
	seed := config.Default()
	err := errors.Join(
		replaceFromFile(&seed.Templates, cataloguePath),
		replaceFromFile(&seed.SandboxTemplate, sandboxTemplatePath),
	)
	if err != nil {
		return nil, fmt.Errorf("reading the first configuration: %w", err)
	}
	data, findings := seed.Data()
	return data, findings.Err()
}

func replaceFromFile(part *document.Source, path string) error {
	if path == "" {
		return nil
	}
	data, err := os.ReadFile(path)
	part.Data = data
	return err
}
