package apis

import "time"

// Network says what a template's sandboxes may reach. What is denied beats what is allowed, which beats the mode.
type Network struct {
	Mode         string       `json:"mode"`
	AllowCidrs   []string     `json:"allowCidrs,omitempty"`
	DenyCidrs    []string     `json:"denyCidrs,omitempty"`
	AllowDomains []string     `json:"allowDomains,omitempty"`
	DenyDomains  []string     `json:"denyDomains,omitempty"`
	Credentials  []Credential `json:"credentials,omitempty"`
}

// The modes of a Network.
const (
	NetworkAllowAll     = "allow-all"
	NetworkInternetOnly = "internet-only"
	NetworkBlockAll     = "block-all"
)

// HasDomainRules reports whether a network, which may be nil, works through the egress proxy.
func (n *Network) HasDomainRules() bool {
	return n != nil && len(n.AllowDomains)+len(n.DenyDomains)+len(n.Credentials) > 0
}

// Credential is a header that the egress proxy adds to the requests for a domain.
type Credential struct {
	Domain string `json:"domain"`
	Header string `json:"header"`
	// ValueTemplate has a name in double braces where the Secret's value goes. If it is empty, that value stands alone.
	ValueTemplate string    `json:"valueTemplate,omitempty"`
	SecretRef     SecretRef `json:"secretRef"`
}

// SecretRef names one value of a Secret.
type SecretRef struct {
	Name string `json:"name"`
	Key  string `json:"key"`
}

// Narrowing is what a request takes away from its template's Network. As at E2B, what it allows is an exception to
// what it denies. It never gives more than the template does.
type Narrowing struct {
	DenyCidrs    []string `json:"denyCidrs,omitempty"`
	AllowCidrs   []string `json:"allowCidrs,omitempty"`
	AllowDomains []string `json:"allowDomains,omitempty"`
}

// HasDomainRules reports whether a narrowing, which may be nil, works through the egress proxy.
func (n *Narrowing) HasDomainRules() bool { return n != nil && len(n.AllowDomains) > 0 }

// The fence is a pod's first init container. It holds back all else until the pod's NetworkPolicy is in force.
//
// The server knocks: it sends a datagram, which no policy admits, and then a POST, which every policy admits. A POST
// with no datagram before it shows that the rules hold.
const (
	FenceContainerName = "network-fence"
	// FencePort takes both the datagram and the POST.
	FencePort = 49980
	// FenceStateHeader holds the FenceState in the answer to the POST.
	FenceStateHeader = "X-Fence-State"
	// FenceRequireFlag makes the fence fail, and not give way, if the rules are never seen to hold.
	FenceRequireFlag = "--require"
	// AnnotationUnfenced, on a running pod whose policy was switched, is set if the new one was not seen to hold.
	AnnotationUnfenced = StatusPrefix + "unfenced"
)

// What the fence's termination message, or AnnotationUnfenced, says if the rules were not seen to hold.
const (
	UnfencedOpen      = "the cluster does not enforce its NetworkPolicy: traffic that the policy forbids gets through"
	UnfencedUnchecked = "nothing has shown that the cluster enforces its NetworkPolicy: the check got no answer"
)

// Knock is the body of the server's POST to a fence.
type Knock struct {
	// PodUID shows that the knock is not a neighbour's.
	PodUID string `json:"podUID"`
	// Patience is how long after the first knock the network may still be open.
	Patience time.Duration `json:"patienceNanoseconds"`
}

// FenceState is a fence's answer to a Knock.
type FenceState string

// The states of a fence.
const (
	FenceClosed FenceState = "closed"
	FenceOpen   FenceState = "open"
	FenceGaveUp FenceState = "gave up"
)

// The egress proxy.
const (
	// EgressName names the proxy's Deployment, Service and Secret, and is its pods' LabelAppName. It also names the
	// ConfigMap through which the pods of a namespace find and trust the proxy.
	EgressName = ServerName + "-egress"
	EgressPort = 3128
	// KeyEgressAddress and KeyEgressBundle are the ConfigMap's keys: the proxy's host and port, and the certificates
	// that a pod trusts.
	KeyEgressAddress = "address"
	KeyEgressBundle  = "ca-bundle.crt"
	// EgressVolume mounts that ConfigMap at EgressDir.
	EgressVolume = "sandbox-egress"
	EgressDir    = "/.sandbox-egress"
	// EgressAddressVariable and EgressPasswordVariable are the parts of the proxy's URL. The password is the pod's UID.
	EgressAddressVariable  = "SANDBOX_EGRESS_ADDRESS"
	EgressPasswordVariable = "SANDBOX_EGRESS_POD"

	// AnnotationGrant, on a NetworkPolicy that admits the proxy, holds a Grant. AnnotationGrantSignature shows that the
	// server wrote it, since a namespace's users may write NetworkPolicies too.
	AnnotationGrant          = StatusPrefix + "grant"
	AnnotationGrantSignature = StatusPrefix + "grant-signature"
)

// Grant tells the proxy what the pods under one NetworkPolicy may do.
type Grant struct {
	// Namespace and Label say which pods those are. Label is their LabelNetwork.
	Namespace string     `json:"namespace"`
	Label     string     `json:"label"`
	Network   Network    `json:"network"`
	Narrowing *Narrowing `json:"narrowing,omitempty"`
	// ClusterCidrs are the cluster's own ranges, which count as private.
	ClusterCidrs []string `json:"clusterCidrs,omitempty"`
	// Author is the team that wrote the rules. It is empty for the platform team's catalogue.
	Author string `json:"author,omitempty"`
	// ForBuilds is set if the pods are builds, and not sandboxes.
	ForBuilds bool `json:"forBuilds,omitempty"`
}

// ProxyVariables returns the variables that make programs use the proxy at an address, as pairs of name and value.
func ProxyVariables(address, password string) [][2]string {
	url := "http://sandbox:" + password + "@" + address
	const local = "localhost,127.0.0.1,::1"
	return [][2]string{
		{"HTTP_PROXY", url}, {"http_proxy", url},
		{"HTTPS_PROXY", url}, {"https_proxy", url},
		{"NO_PROXY", local}, {"no_proxy", local},
		{"NODE_USE_ENV_PROXY", "1"},
	}
}

// TrustVariables returns the variables that make OpenSSL, curl, Git, Python and Node trust the bundle in a file.
func TrustVariables(bundle string) [][2]string {
	return [][2]string{
		{"SSL_CERT_FILE", bundle},
		{"CURL_CA_BUNDLE", bundle},
		{"GIT_SSL_CAINFO", bundle},
		{"REQUESTS_CA_BUNDLE", bundle},
		{"PIP_CERT", bundle},
		{"NODE_EXTRA_CA_CERTS", bundle},
	}
}
