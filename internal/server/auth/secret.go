package auth

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/metrics"
)

// Keys holds the keys of a Secret. If that breaks or goes, the last good ones hold.
type Keys struct {
	Cluster         *kube.Cluster
	Namespace, Name string

	keys atomic.Pointer[[]key]
	// reported is the problem that the last Event was about.
	reported string
}

// Find returns the owner of a key.
func (r *Keys) Find(text string) (Caller, bool) {
	if keys := r.keys.Load(); keys != nil {
		return find(*keys, text)
	}
	return Caller{}, false
}

// Ready is a readiness check. A broken Secret passes it, since admission must not depend on the API's keys.
func (r *Keys) Ready(*http.Request) error {
	if r.keys.Load() == nil {
		return errors.New("the keys are not read yet")
	}
	return nil
}

// Loop returns the runnable that follows the Secret.
func (r *Keys) Loop() *kube.Loop {
	return &kube.Loop{
		Name: "keys", Sources: []kube.Source{secretSource(r.Cluster, r.Namespace, r.Name)},
		Sync: func(ctx context.Context) (time.Duration, error) { return time.Minute, r.sync(ctx) },
	}
}

func secretSource(c *kube.Cluster, namespace, name string) kube.Source {
	return kube.Source{Client: c.CoreV1().RESTClient(), Resource: "secrets", Type: &corev1.Secret{}, Namespace: namespace, Name: name}
}

func (r *Keys) sync(ctx context.Context) error {
	client := r.Cluster.CoreV1().Secrets(r.Namespace)
	secret, err := client.Get(ctx, r.Name, metav1.GetOptions{})
	if apierrors.IsNotFound(err) && r.keys.Load() == nil {
		// The E2B clients insist on this form.
		first := fmt.Sprintf("- key: e2b_%s\n  user: admin\n  team: admin\n  admin: true\n", sandbox.NewID()+sandbox.NewID()[:8])
		secret, err = client.Create(ctx, &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Name: r.Name}, Data: map[string][]byte{apis.KeyAPIKeys: []byte(first)}}, metav1.CreateOptions{})
	}
	if apierrors.IsNotFound(err) {
		r.report(ctx, "KeysMissing", errors.New("it is missing"))
		return nil
	} else if err != nil {
		return fmt.Errorf("reading Secret %s: %w", r.Name, err)
	}
	keys, err := parse(secret.Data[apis.KeyAPIKeys])
	if err == nil {
		r.keys.Store(&keys)
	}
	r.keys.CompareAndSwap(nil, &[]key{})
	r.report(ctx, "KeysRejected", err)
	return nil
}

func (r *Keys) report(ctx context.Context, reason string, problem error) {
	if problem == nil {
		r.reported = ""
		metrics.KeysValid.Set(1)
		return
	}
	if metrics.KeysValid.Set(0); r.reported != problem.Error() {
		r.reported = problem.Error()
		logr.FromContextOrDiscard(ctx).Error(problem, "the keys Secret is not loaded")
		about := &corev1.ObjectReference{APIVersion: "v1", Kind: "Secret", Namespace: r.Namespace, Name: r.Name}
		r.Cluster.Eventf(about, corev1.EventTypeWarning, reason, "the last good keys hold: %v", problem)
	}
}
