package engine

import (
	"cmp"
	"slices"
	"strings"
)

// The values of the options that are left empty.
const (
	defaultTemplate  = "aio"
	defaultImage     = "ghcr.io/agent-infra/sandbox:latest"
	defaultNamespace = "sandboxes"
	defaultInitImage = "helm-sandbox:dev"
)

// Options are the settings that come from the environment, not from the configuration.
type Options struct {
	// DefaultTemplate and DefaultImage serve a request that names neither a template nor an image.
	DefaultTemplate string
	DefaultImage    string
	// Namespace is where a pool lives if neither its template nor its team names a namespace.
	Namespace string
	// AssumedNamespace stands in for Namespace where that is not known, as on a laptop.
	AssumedNamespace string
	// PoolNamespaces are the further namespaces in which pools may live. It is nil if they are not known, as on a
	// laptop, and then every namespace counts as one of them.
	PoolNamespaces []string
	// InitImage holds sandbox-init. It is the server's own image.
	InitImage string
	// BuildRegistry holds the images that teams have built.
	BuildRegistry string
	// Checkpoints is set if the server is known to have a registry for checkpoints.
	Checkpoints bool
	// IsolateSandboxes puts every sandbox under a NetworkPolicy, and so gives it a fence.
	IsolateSandboxes bool
	// LacksEgress is set if the egress proxy is known not to run.
	LacksEgress bool
}

// OptionsFromEnv reads the options. The first two variables are agent-sandbox's.
func OptionsFromEnv(getenv func(string) string) Options {
	options := Options{
		DefaultTemplate: getenv("SANDBOX_DEFAULT_TEMPLATE"),
		DefaultImage:    getenv("SANDBOX_DEFAULT_IMAGE"),
		Namespace:       getenv("SANDBOX_NAMESPACE"),
		InitImage:       getenv("SANDBOX_INIT_IMAGE"),
		Checkpoints:     getenv("CHECKPOINT_REGISTRY") != "",

		IsolateSandboxes: getenv("ISOLATE_SANDBOXES") == "true",
		LacksEgress:      getenv("EGRESS_ENABLED") == "false",
	}
	if namespaces := getenv("POOL_NAMESPACES"); namespaces != "" {
		options.PoolNamespaces = strings.Fields(namespaces)
	}
	return options
}

func (o Options) initImage() string { return cmp.Or(o.InitImage, defaultInitImage) }

func (o Options) namespace() string { return cmp.Or(o.Namespace, o.AssumedNamespace, defaultNamespace) }

// configuredNamespace is namespace without the assumption.
func (o Options) configuredNamespace() string { return cmp.Or(o.Namespace, defaultNamespace) }

// serves reports whether pools may live in a namespace, as far as is known.
func (o Options) serves(namespace string) bool {
	return o.PoolNamespaces == nil || namespace == o.configuredNamespace() || o.isPoolNamespace(namespace)
}

// isPoolNamespace reports whether the server is known to keep pools, and so its public keys, in a namespace.
func (o Options) isPoolNamespace(namespace string) bool {
	return namespace == o.namespace() || slices.Contains(o.PoolNamespaces, namespace)
}
