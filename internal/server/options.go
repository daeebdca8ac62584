package server

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/server/builds"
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
	// Seed is nil if Helm owns the ConfigMap.
	Seed   map[string]string
	Engine engine.Options
	Build  builds.Settings

	// Hosts are the names under which the API server reaches the webhook.
	Hosts               []string
	CertificateLifetime time.Duration

	WebhookHost                       string
	WebhookPort                       int
	APIAddr, MetricsAddr, HealthzAddr string
}

// OptionsFromEnv reads the options. It takes its lookup as a parameter so that tests can start a
// server from the chart's own Deployment.
func OptionsFromEnv(getenv func(string) string) (Options, error) {
	o := Options{
		Namespace:        getenv("POD_NAMESPACE"),
		ConfigMap:        cmp.Or(getenv("CONFIGMAP_NAME"), apis.DefaultConfigName),
		KeysSecret:       cmp.Or(getenv("KEYS_SECRET"), apis.DefaultKeysSecretName),
		SandboxNamespace: cmp.Or(getenv("SANDBOX_NAMESPACE"), "sandboxes"),
		WatchNamespaces:  strings.Fields(getenv("WATCH_NAMESPACES")),
		Engine:           engine.OptionsFromEnv(getenv),
		WebhookPort:      9443, APIAddr: cmp.Or(getenv("SERVER_ADDR"), ":10000"), MetricsAddr: ":8080", HealthzAddr: ":8081",
	}
	if o.Namespace == "" {
		return o, errors.New("POD_NAMESPACE is not set; the server is meant to be run by its chart")
	}
	o.Hosts = []string{apis.ServerName + "." + o.Namespace + ".svc"}
	var err error
	if o.Build, err = buildSettings(getenv("BUILD_SETTINGS"), o.Engine.InitImage); err != nil {
		return o, err
	}
	o.Engine.BuildRegistry = o.Build.Registry.Prefix
	o.CertificateLifetime, err = time.ParseDuration(cmp.Or(getenv("CERTIFICATE_LIFETIME"), "8760h"))
	if err != nil || o.CertificateLifetime < 30*time.Second {
		return o, fmt.Errorf("CERTIFICATE_LIFETIME is %q; give a duration of at least 30s", getenv("CERTIFICATE_LIFETIME"))
	}
	if getenv("CONFIG_OWNER") != "helm" {
		o.Seed, err = seed(getenv("SANDBOX_TEMPLATES_CONFIG_FILE"), getenv("SANDBOX_TEMPLATE_FILE"))
	}
	return o, err
}

func seed(templates, sandboxTemplate string) (map[string]string, error) {
	c := config.Default()
	for path, data := range map[string]*[]byte{templates: &c.Templates.Data, sandboxTemplate: &c.SandboxTemplate.Data} {
		if path == "" {
			continue
		}
		var err error
		if *data, err = os.ReadFile(path); err != nil {
			return nil, fmt.Errorf("reading the first configuration: %w", err)
		}
	}
	data, findings := c.Data()
	return data, findings.Err()
}
