package egress

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/crypto/x509roots/fallback/bundle"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/util/retry"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/kube"
)

// ErrOff is the error for rules that need the proxy, where the chart does not run it.
var ErrOff = errors.New("network rules by domain need the egress proxy: set the chart's value egress.enabled")

// Proxy is what the server knows of the proxy.
type Proxy struct {
	*Authority
	// Address is a host and a port. The host is no name, since a pod that uses the proxy has no resolver.
	Address string
	// bundle holds the certificates that such a pod trusts.
	bundle string
}

// Keeper follows the proxy's Secret and Service on every replica.
type Keeper struct {
	Client kubernetes.Interface
	// Namespace is the release's.
	Namespace string
	Enabled   bool
	// ExtraCA holds further authorities to trust, in PEM.
	ExtraCA string

	proxy atomic.Pointer[Proxy]
	// published holds, by namespace, the *Proxy that this replica last published there.
	published sync.Map
	listener  atomic.Pointer[func()]
}

// Proxy returns an error while the proxy is off, or not known yet.
func (k *Keeper) Proxy() (*Proxy, error) {
	if !k.Enabled {
		return nil, ErrOff
	}
	if proxy := k.proxy.Load(); proxy != nil {
		return proxy, nil
	}
	return nil, errors.New("the egress proxy's Secret and Service are not read yet")
}

// OnChange sets the function to call when the proxy's address or authority has changed.
func (k *Keeper) OnChange(listener func()) { k.listener.Store(&listener) }

// Loop returns the runnable that follows the Secret and the Service.
func (k *Keeper) Loop() *kube.Loop {
	loop := &kube.Loop{Name: "egress", Sync: k.sync}
	if k.Enabled {
		rest := k.Client.CoreV1().RESTClient()
		loop.Sources = []kube.Source{
			{Client: rest, Resource: "secrets", Type: &corev1.Secret{}, Namespace: k.Namespace, Name: apis.EgressName},
			{Client: rest, Resource: "services", Type: &corev1.Service{}, Namespace: k.Namespace, Name: apis.EgressName},
		}
	}
	return loop
}

func (k *Keeper) sync(ctx context.Context) (time.Duration, error) {
	if !k.Enabled {
		return time.Hour, nil
	}
	authority, err := ensureAuthority(ctx, k.Client.CoreV1().Secrets(k.Namespace))
	if err != nil {
		return 0, fmt.Errorf("keeping Secret %s: %w", apis.EgressName, err)
	}
	service, err := k.Client.CoreV1().Services(k.Namespace).Get(ctx, apis.EgressName, metav1.GetOptions{})
	if err != nil {
		return 0, fmt.Errorf("reading Service %s: %w", apis.EgressName, err)
	}
	k.proxy.Store(&Proxy{
		Authority: authority,
		Address:   net.JoinHostPort(service.Spec.ClusterIP, strconv.Itoa(apis.EgressPort)),
		bundle:    bundleOf(authority, k.ExtraCA),
	})
	if listener := k.listener.Load(); listener != nil {
		(*listener)()
	}
	return time.Hour, nil
}

// bundleOf has the public authorities too, because most programs trust only the one file that they are given.
func bundleOf(authority *Authority, extraCA string) string {
	var text strings.Builder
	text.Write(encode(authority.Certificate.Leaf.Raw))
	if extraCA != "" {
		text.WriteString(strings.TrimSpace(extraCA) + "\n")
	}
	for root := range bundle.Roots() {
		// A file cannot say that an authority is trusted only in part.
		if root.Constraint == nil {
			text.Write(encode(root.Certificate))
		}
	}
	return text.String()
}

// Publish returns once a namespace has the current ConfigMap.
func (k *Keeper) Publish(ctx context.Context, namespace string) error {
	proxy, err := k.Proxy()
	if err != nil {
		return err
	}
	data := map[string]string{apis.KeyEgressAddress: proxy.Address, apis.KeyEgressBundle: proxy.bundle}
	err = retry.OnError(retry.DefaultRetry, kube.IsLostRace, func() error { return k.write(ctx, namespace, data) })
	if err != nil {
		return fmt.Errorf("keeping ConfigMap %s/%s: %w", namespace, apis.EgressName, err)
	}
	k.published.Store(namespace, proxy)
	return nil
}

// Refresh is Publish, unless this replica has already published the same there.
func (k *Keeper) Refresh(ctx context.Context, namespace string) error {
	if published, _ := k.published.Load(namespace); published == k.proxy.Load() {
		return nil
	}
	return k.Publish(ctx, namespace)
}

func (k *Keeper) write(ctx context.Context, namespace string, data map[string]string) error {
	configMaps := k.Client.CoreV1().ConfigMaps(namespace)
	stored, err := configMaps.Get(ctx, apis.EgressName, metav1.GetOptions{})
	if apierrors.IsNotFound(err) {
		configMap := &corev1.ConfigMap{ObjectMeta: metav1.ObjectMeta{Name: apis.EgressName}, Data: data}
		_, err := configMaps.Create(ctx, configMap, metav1.CreateOptions{})
		return err
	}
	if err != nil || maps.Equal(stored.Data, data) {
		return err
	}
	stored.Data = data
	_, err = configMaps.Update(ctx, stored, metav1.UpdateOptions{})
	return err
}
