package engine

import "cmp"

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
	// Namespace is where the pools live.
	Namespace string
	// InitImage holds sandbox-init. It is the server's own image.
	InitImage string
	// BuildRegistry holds the images that teams have built.
	BuildRegistry string
}

// OptionsFromEnv reads the options. The first two variables are agent-sandbox's.
func OptionsFromEnv(getenv func(string) string) Options {
	return Options{
		DefaultTemplate: getenv("SANDBOX_DEFAULT_TEMPLATE"),
		DefaultImage:    getenv("SANDBOX_DEFAULT_IMAGE"),
		Namespace:       getenv("SANDBOX_NAMESPACE"),
		InitImage:       getenv("SANDBOX_INIT_IMAGE"),
	}
}

func (o Options) initImage() string { return cmp.Or(o.InitImage, defaultInitImage) }

func (o Options) namespace() string { return cmp.Or(o.Namespace, defaultNamespace) }
