package netpol

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/util/retry"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/network"
	"helm-sandbox/internal/server/egress"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/templates"
)

// pollInterval is how often the reconciler looks for policies that no sandbox needs any longer.
const pollInterval = 15 * time.Second

// Settings are the chart's.
type Settings struct {
	ServerNamespace  string
	IsolateSandboxes bool
	// ClusterCidrs count as private, beside the ranges that the nodes show.
	ClusterCidrs []string
	// BuildNetwork is nil unless the steps of the builds, which run in BuildNamespace, have rules.
	BuildNetwork   *apis.Network
	BuildNamespace string
}

// buildKey is no template's key, since no team's name is empty. Several releases may share a namespace for builds.
func (s Settings) buildKey() string { return ":builds:" + s.ServerNamespace }

// Reconciler creates, updates and deletes the policies. It runs on the leader, and each pass looks at all of them.
// Any replica may call Ensure.
type Reconciler struct {
	Settings
	Cluster *kube.Cluster
	Library *templates.Library
	Egress  *egress.Keeper
}

// Ensure returns once the API server holds the policies that a sandbox needs. It never trusts the cache, because
// the caller is about to open a gate.
func (r *Reconciler) Ensure(ctx context.Context, namespace string, prerequisites apis.Prerequisites) error {
	isIsolated := prerequisites.Isolation && r.IsolateSandboxes
	if prerequisites.Network == nil && !isIsolated {
		return nil
	}
	config := r.configuration(ctx)
	if prerequisites.Network == nil {
		return r.ensure(ctx, config.requireIsolation(namespace))
	}
	return r.ensureWithBase(ctx, config, config.require(namespace, prerequisites))
}

// EnsureForBuilds is Ensure for the steps of a build, which must have rules. It returns the label for their pod.
func (r *Reconciler) EnsureForBuilds(ctx context.Context) (string, error) {
	config := r.configuration(ctx)
	return manifest.LabelValue(r.buildKey()), r.ensureWithBase(ctx, config, config.requireForBuilds())
}

func (r *Reconciler) ensureWithBase(ctx context.Context, config configuration, required requirement) error {
	namespace := required.policy.Namespace
	if required.usesProxy {
		if err := r.Egress.Publish(ctx, namespace); err != nil {
			return err
		}
	}
	return errors.Join(r.ensure(ctx, config.requireBase(namespace)), r.ensure(ctx, required))
}

// Reconcile brings all policies in step with the templates and the sandboxes. It calls the API server only for
// those that the cache shows as missing, different or unused.
func (r *Reconciler) Reconcile(ctx context.Context, _ reconcile.Request) (reconcile.Result, error) {
	if loaded := r.Library.Ready(nil) == nil; !loaded {
		return reconcile.Result{}, nil // The first load starts another pass.
	}
	if _, err := r.Egress.Proxy(); r.Egress.Enabled && err != nil {
		return reconcile.Result{}, nil //nolint:nilerr // A pass now would take every grant away. The read starts another.
	}
	cached, err := r.takeInventory(ctx)
	if err != nil {
		return reconcile.Result{}, err
	}
	next := makePlan(r.configuration(ctx), cached, time.Now())

	var errs []error
	for _, required := range next.ensure {
		errs = append(errs, r.ensure(ctx, required))
	}
	for _, policy := range next.remove {
		errs = append(errs, r.remove(ctx, policy))
	}
	for namespace := range next.proxied {
		if r.Egress.Enabled {
			errs = append(errs, r.Egress.Refresh(ctx, namespace))
		}
	}
	if err := errors.Join(errs...); err != nil {
		return reconcile.Result{}, err
	}
	if next.poll {
		return reconcile.Result{RequeueAfter: pollInterval}, nil
	}
	return reconcile.Result{}, nil
}

func (r *Reconciler) configuration(ctx context.Context) configuration {
	config := configuration{Settings: r.Settings, networks: r.Library.Networks(), poolNamespaces: r.Cluster.Namespaces()}
	config.ClusterCidrs = slices.Concat(r.ClusterCidrs, rangesOf(r.Cluster.Nodes(ctx)...))
	if proxy, err := r.Egress.Proxy(); err == nil {
		config.grantKey = proxy.GrantKey
	}
	return config
}

// rangesOf returns the ranges of nodes and their pods that are not private by themselves.
func rangesOf(nodes ...corev1.Node) []string {
	var cidrs []string
	for i := range nodes {
		cidrs = append(cidrs, nodes[i].Spec.PodCIDRs...)
		for _, address := range nodes[i].Status.Addresses {
			cidrs = append(cidrs, address.Address)
		}
	}
	return network.ClusterRanges(cidrs)
}

func (r *Reconciler) takeInventory(ctx context.Context) (inventory, error) {
	var (
		replicaSets appsv1.ReplicaSetList
		pods        corev1.PodList
		policies    networkingv1.NetworkPolicyList
	)
	var filter []client.ListOption
	if !r.IsolateSandboxes {
		filter = append(filter, client.HasLabels{apis.LabelNetwork})
	}
	err := errors.Join(
		r.Cluster.Cache.List(ctx, &replicaSets, filter...),
		r.Cluster.Cache.List(ctx, &pods, filter...),
		r.Cluster.Cache.List(ctx, &policies),
	)
	return inventory{replicaSets: replicaSets.Items, pods: pods.Items, policies: policies.Items}, err
}

func (r *Reconciler) ensure(ctx context.Context, required requirement) error {
	err := retry.RetryOnConflict(retry.DefaultRetry, func() error { return r.createOrUpdate(ctx, required) })
	if err != nil {
		return fmt.Errorf("keeping NetworkPolicy %s/%s: %w", required.policy.Namespace, required.policy.Name, err)
	}
	return nil
}

func (r *Reconciler) createOrUpdate(ctx context.Context, required requirement) error {
	wanted := required.policy
	policies := r.Cluster.NetworkingV1().NetworkPolicies(wanted.Namespace)
	stored, err := policies.Get(ctx, wanted.Name, metav1.GetOptions{})
	if apierrors.IsNotFound(err) {
		_, err := policies.Create(ctx, wanted, metav1.CreateOptions{})
		return client.IgnoreAlreadyExists(err)
	}
	if err != nil {
		return err
	}
	if required.isMetBy(stored) {
		return nil
	}
	_, err = policies.Update(ctx, required.appliedTo(stored), metav1.UpdateOptions{})
	return err
}

func (r *Reconciler) remove(ctx context.Context, policy *networkingv1.NetworkPolicy) error {
	options := metav1.DeleteOptions{Preconditions: &metav1.Preconditions{UID: &policy.UID}}
	err := r.Cluster.NetworkingV1().NetworkPolicies(policy.Namespace).Delete(ctx, policy.Name, options)
	return client.IgnoreNotFound(err)
}
