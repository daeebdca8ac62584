package apis

// ServerName names the server's Deployment, Service and lease, and starts the names of its other objects.
const ServerName = "helm-sandbox"

// The ConfigMap of the configuration, and its keys.
const (
	DefaultConfigName  = ServerName
	KeyTemplates       = "config-templates"
	KeySandboxTemplate = "config-sandbox-template"
	KeyValues          = "config-values"
	// PolicySuffix ends every key that holds custom rules.
	PolicySuffix = ".rego"
)

// LastGoodConfigName returns the name of the ConfigMap that keeps a copy of the last configuration that loaded.
func LastGoodConfigName(configName string) string { return configName + "-status" }

// PublicKeysName names the ConfigMap of the keys with which a sandbox's daemon checks the server's signature. Each
// namespace that has such sandboxes has a copy.
const PublicKeysName = ServerName + "-public-keys"

// KeyPublicKeys holds them in that ConfigMap: Ed25519 keys in base64, one to a line.
const KeyPublicKeys = "keys"

// The server's Secrets, and their keys.
const (
	CertificateSecretName = ServerName + "-tls"
	SigningSecretName     = ServerName + "-signing"
	// KeySigningSecret holds the secret that signs sandboxes' tokens and upload links.
	KeySigningSecret = "secret"
	// KeyPreviousSecret holds the signing secret from before a rotation. What it signed stays valid while it is there.
	KeyPreviousSecret     = "previous"
	DefaultKeysSecretName = ServerName + "-keys"
	// KeyAPIKeys lists the API keys.
	KeyAPIKeys = "keys.yaml"
)

// CheckedConfigName is the ConfigMap in which the chart has a configuration checked, before it replaces the one in
// force.
const CheckedConfigName = DefaultConfigName + "-check"
