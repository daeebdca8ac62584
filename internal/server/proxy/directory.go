package proxy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/network"
	"helm-sandbox/internal/server/egress"
	"helm-sandbox/internal/server/kube"
)

// The names of the cache's indexes.
const (
	byUID   = "uid"
	byLabel = "label"
)

const maxCompiledGrants = 1024

var (
	errUnknownPod = &network.Refusal{
		Rule:    "unknown-pod",
		Message: "the proxy's password is not that of the pod at this address: use the variable HTTPS_PROXY as it is",
	}
	errNoGrant = &network.Refusal{
		Rule:    "no-domain-rules",
		Message: "this pod has no rules by domain: add network.allowDomains to its template",
	}
)

// caller is a pod that has shown who it is.
type caller struct {
	*compiledGrant
	pod client.ObjectKey
	// sandbox names the pod's ReplicaSet. It is empty for a build.
	sandbox string
	// team is empty for a stub, a build, and a member of the catalogue's pools.
	team string
}

// tenant names those who share a limit.
func (c *caller) tenant() string {
	if c.team != "" {
		return "team " + c.team
	}
	return "namespace " + c.pod.Namespace
}

type compiledGrant struct {
	apis.Grant
	rules *network.Rules
}

// directory knows the pods, their rules and the credentials, from watches of the API server.
type directory struct {
	cache   cache.Cache
	client  kubernetes.Interface
	options Options

	hasSynced atomic.Bool
	authority atomic.Pointer[egress.Authority]
	// compiled holds grants by their text and signature, each of which was checked under the current authority.
	compiled *lru.Cache[[2]string, *compiledGrant]
}

func newDirectory(ctx context.Context, connection *rest.Config, o Options) (*directory, error) {
	d := &directory{options: o}
	var err error
	if d.client, err = kubernetes.NewForConfig(connection); err != nil {
		return nil, err
	}
	if d.cache, err = cache.New(connection, cacheOptions(o)); err != nil {
		return nil, err
	}
	d.compiled, _ = lru.New[[2]string, *compiledGrant](maxCompiledGrants) // The size is positive.
	_, replicaSetsErr := d.cache.GetInformer(ctx, &appsv1.ReplicaSet{})
	_, secretsErr := d.cache.GetInformer(ctx, &corev1.Secret{})
	uidOf := func(pod client.Object) []string { return []string{string(pod.GetUID())} }
	labelOf := func(policy client.Object) []string { return []string{policy.GetLabels()[apis.LabelNetwork]} }
	return d, errors.Join(
		replicaSetsErr,
		secretsErr,
		d.cache.IndexField(ctx, &corev1.Pod{}, byUID, uidOf),
		d.cache.IndexField(ctx, &networkingv1.NetworkPolicy{}, byLabel, labelOf),
	)
}

// cacheOptions selects what is under a NetworkPolicy of ours, and the Secrets that are marked as credentials.
func cacheOptions(o Options) cache.Options {
	options := kube.CacheOptions(o.WatchNamespaces)
	fenced, _ := labels.Parse(apis.LabelNetwork) // A label's key alone is a valid selector.
	marked, _ := labels.Parse(apis.LabelTeam)
	for object, settings := range options.ByObject {
		settings.Label = fenced
		options.ByObject[object] = settings
	}
	options.ByObject[&corev1.Secret{}] = cache.ByObject{
		Label:      marked,
		Namespaces: map[string]cache.Config{o.SecretNamespace: {}},
	}
	return options
}

func (d *directory) run(ctx context.Context) error {
	secret := kube.Source{
		Client:    d.client.CoreV1().RESTClient(),
		Resource:  "secrets",
		Type:      &corev1.Secret{},
		Namespace: d.options.Namespace,
		Name:      apis.EgressName,
	}
	loop := &kube.Loop{Name: "authority", Sources: []kube.Source{secret}, Sync: d.readAuthority}
	go func() { _ = loop.Start(ctx) }() // It ends only with the context.
	go func() { d.hasSynced.Store(d.cache.WaitForCacheSync(ctx)) }()
	return d.cache.Start(ctx)
}

func (d *directory) readAuthority(ctx context.Context) (time.Duration, error) {
	secret, err := d.client.CoreV1().Secrets(d.options.Namespace).Get(ctx, apis.EgressName, metav1.GetOptions{})
	if err != nil {
		return 0, err
	}
	// The server fills a Secret that is empty.
	if authority := egress.ReadAuthority(secret); authority != nil {
		d.authority.Store(authority)
		d.compiled.Purge()
	}
	return time.Hour, nil
}

func (d *directory) isReady() bool { return d.hasSynced.Load() && d.authority.Load() != nil }

// identify returns the pod that has both a UID and an address. An address alone may have been a dead pod's.
func (d *directory) identify(ctx context.Context, uid string, address netip.Addr) (*caller, error) {
	var pods corev1.PodList
	if err := d.cache.List(ctx, &pods, client.MatchingFields{byUID: uid}); err != nil {
		return nil, err
	}
	if len(pods.Items) != 1 || !runsAt(&pods.Items[0], address) {
		return nil, errUnknownPod
	}
	pod := &pods.Items[0]
	c := &caller{pod: client.ObjectKeyFromObject(pod), compiledGrant: d.grantOf(ctx, pod)}
	if c.compiledGrant == nil {
		return nil, errNoGrant
	}
	if c.ForBuilds {
		return c, nil
	}
	// Anyone who may create a pod can give it any label, but only admission makes a sandbox.
	rs := d.sandboxOf(ctx, pod)
	if rs == nil {
		return nil, errUnknownPod
	}
	c.sandbox = rs.Name
	c.team = cmp.Or(rs.Annotations[apis.AnnotationTeam], apis.TeamOfKey(rs.Annotations[apis.AnnotationPool]))
	return c, nil
}

func runsAt(pod *corev1.Pod, address netip.Addr) bool {
	hasEnded := pod.Status.Phase == corev1.PodSucceeded || pod.Status.Phase == corev1.PodFailed
	isAt := func(ip corev1.PodIP) bool { return ip.IP == address.String() }
	return !hasEnded && !pod.Spec.HostNetwork && slices.ContainsFunc(pod.Status.PodIPs, isAt)
}

func (d *directory) sandboxOf(ctx context.Context, pod *corev1.Pod) *appsv1.ReplicaSet {
	owner := metav1.GetControllerOfNoCopy(pod)
	if owner == nil {
		return nil
	}
	rs := &appsv1.ReplicaSet{}
	err := d.cache.Get(ctx, client.ObjectKey{Namespace: pod.Namespace, Name: owner.Name}, rs)
	if err != nil || rs.UID != owner.UID || !kube.IsSandbox(rs) && !kube.IsMember(rs) {
		return nil
	}
	return rs
}

// grantOf returns what the server has granted to the pods of this one's namespace and label, or nil.
func (d *directory) grantOf(ctx context.Context, pod *corev1.Pod) *compiledGrant {
	label := pod.Labels[apis.LabelNetwork]
	var policies networkingv1.NetworkPolicyList
	// It fails only before the cache has started, and then finds nothing.
	_ = d.cache.List(ctx, &policies, client.InNamespace(pod.Namespace), client.MatchingFields{byLabel: label})
	for i := range policies.Items {
		grant := d.compile(policies.Items[i].Annotations)
		if grant != nil && grant.Namespace == pod.Namespace && grant.Label == label {
			return grant
		}
	}
	return nil
}

func (d *directory) compile(annotations map[string]string) *compiledGrant {
	key := [2]string{annotations[apis.AnnotationGrant], annotations[apis.AnnotationGrantSignature]}
	if known, ok := d.compiled.Get(key); ok {
		return known
	}
	authority := d.authority.Load()
	if authority == nil {
		return nil
	}
	grant, isSigned := network.ReadGrant(annotations, authority.GrantKey)
	if !isSigned {
		return nil
	}
	compiled := &compiledGrant{Grant: grant, rules: network.Compile(grant.Network, grant.Narrowing, grant.ClusterCidrs)}
	d.compiled.Add(key, compiled)
	return compiled
}

// headersFor returns the credentials that a caller's requests to a target get, by their headers' names.
func (d *directory) headersFor(ctx context.Context, c *caller, target network.Target) (map[string]string, error) {
	headers := map[string]string{}
	for _, credential := range c.rules.CredentialsFor(target) {
		ref := credential.SecretRef
		secret := &corev1.Secret{}
		err := d.cache.Get(ctx, client.ObjectKey{Namespace: d.options.SecretNamespace, Name: ref.Name}, secret)
		value, hasKey := secret.Data[ref.Key]
		// One message serves every cause, so that no team learns which Secrets another has.
		if err != nil || !hasKey || !network.MayUseSecret(secret.Labels[apis.LabelTeam], c.Author, c.team) {
			const message = "the credential for %s cannot be used: make the Secret %q with the key %q and the label %s=%s"
			text := fmt.Sprintf(message, target.Host, ref.Name, ref.Key, apis.LabelTeam, c.team)
			return nil, &network.Refusal{Rule: "credentials", Message: text}
		}
		headers[credential.Header] = network.HeaderValue(credential, value)
	}
	return headers, nil
}
