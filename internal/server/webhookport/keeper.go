package webhookport

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"time"

	"github.com/go-logr/logr"
	admissionv1 "k8s.io/api/admissionregistration/v1"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/kube"
)

const (
	// settleDelay is how long a path stays before a secret one replaces it. A replica that never saw the path would
	// refuse the calls that are still on their way to it.
	settleDelay = 2 * time.Second
	// rolloutInterval is how often the pods are listed during a rollout, since their end may not show in the Deployment.
	rolloutInterval = 2 * time.Second
	resyncInterval  = time.Minute
)

// Keeper writes the paths into the webhook configurations. Every replica runs one. The paths derive from the
// certificate's key, so the replicas agree on them, and a new certificate replaces them.
type Keeper struct {
	paths       *Paths
	namespace   string
	settleDelay time.Duration

	// outdatedAt holds when this replica first saw each configuration at its current version with a path to replace.
	outdatedAt map[string]time.Time
}

// NewKeeper takes the server's own namespace.
func NewKeeper(paths *Paths, namespace string) *Keeper {
	return &Keeper{paths: paths, namespace: namespace, settleDelay: settleDelay}
}

// Loop returns the runnable that follows the configurations, the certificate and the server's Deployment.
func (k *Keeper) Loop() *kube.Loop {
	client := k.paths.client
	admission := client.AdmissionregistrationV1().RESTClient()
	return &kube.Loop{
		Name: "webhook-paths",
		Sync: k.sync,
		Sources: []kube.Source{{
			Client:   admission,
			Resource: "mutatingwebhookconfigurations",
			Type:     &admissionv1.MutatingWebhookConfiguration{},
			Name:     k.paths.name,
		}, {
			Client:   admission,
			Resource: "validatingwebhookconfigurations",
			Type:     &admissionv1.ValidatingWebhookConfiguration{},
			Name:     k.paths.name,
		}, {
			Client:    client.CoreV1().RESTClient(),
			Resource:  "secrets",
			Type:      &corev1.Secret{},
			Namespace: k.namespace,
			Name:      apis.CertificateSecretName,
		}, {
			Client:    client.AppsV1().RESTClient(),
			Resource:  "deployments",
			Type:      &appsv1.Deployment{},
			Namespace: k.namespace,
			Name:      apis.ServerName,
		}},
	}
}

func (k *Keeper) sync(ctx context.Context) (time.Duration, error) {
	// The configurations are read first, so that a write conflicts if Helm or another replica knew of something later.
	configurations, err := k.paths.read(ctx)
	if err != nil {
		return 0, err
	}
	goal, err := k.readGoal(ctx)
	if err != nil {
		return 0, err
	}
	next := resyncInterval
	if goal.rollout.underWay() {
		next = rolloutInterval
	}
	outdatedAt := map[string]time.Time{}
	defer func() { k.outdatedAt = outdatedAt }()
	for _, configuration := range configurations {
		if err := configuration.disown(ctx); err != nil {
			return 0, err
		}
		if !goal.apply(configuration.hooks) {
			continue
		}
		if wait := k.settling(configuration, outdatedAt); wait > 0 && !goal.rollout.needsPlainPaths() {
			next = min(next, wait)
			continue
		}
		if err := write(ctx, configuration, goal); err != nil {
			return 0, err
		}
	}
	return next, nil
}

// settling returns how much longer a configuration must stay as it is, and notes since when it has.
func (k *Keeper) settling(c configuration, outdatedAt map[string]time.Time) time.Duration {
	version := fmt.Sprint(c.GetUID(), "/", c.GetGeneration())
	since, seen := k.outdatedAt[version]
	if !seen {
		since = time.Now()
	}
	outdatedAt[version] = since
	return time.Until(since.Add(k.settleDelay))
}

func write(ctx context.Context, c configuration, g goal) error {
	if err := c.save(ctx); err != nil {
		return err
	}
	logr.FromContextOrDiscard(ctx).Info("changed the webhooks' paths", "secret", !g.rollout.needsPlainPaths())
	return c.disown(ctx)
}

// goal decides each webhook's path.
type goal struct {
	rollout rollout
	// key is empty until there is a certificate.
	key []byte
}

func (k *Keeper) readGoal(ctx context.Context) (goal, error) {
	rollout, err := k.readRollout(ctx)
	if err != nil || rollout.needsPlainPaths() {
		return goal{rollout: rollout}, err
	}
	secret, err := k.paths.client.CoreV1().Secrets(k.namespace).Get(ctx, apis.CertificateSecretName, metav1.GetOptions{})
	if apierrors.IsNotFound(err) {
		return goal{rollout: rollout}, nil
	}
	if err != nil {
		return goal{}, fmt.Errorf("reading the certificate's key: %w", err)
	}
	return goal{rollout: rollout, key: secret.Data[corev1.TLSPrivateKeyKey]}, nil
}

// apply sets the paths, and reports whether any changed.
func (g goal) apply(hooks []hook) (changed bool) {
	for _, hook := range hooks {
		if path := g.pathOf(hook); path != hook.path() {
			hook.setPath(path)
			changed = true
		}
	}
	return changed
}

func (g goal) pathOf(h hook) string {
	if g.rollout.needsPlainPaths() {
		return h.plain
	}
	if len(g.key) == 0 || g.rollout == mixedImages && h.path() == h.plain {
		return h.path()
	}
	mac := hmac.New(sha256.New, g.key)
	mac.Write([]byte("webhook path " + h.plain))
	return h.plain + "/" + hex.EncodeToString(mac.Sum(nil)[:16])
}
