package netpol

import (
	"context"
	"errors"
	"fmt"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/templates"
)

// pollInterval is how often the reconciler looks for policies that no sandbox needs any longer.
const pollInterval = 15 * time.Second

// Reconciler creates, updates and deletes the policies. It runs on the leader. There are few policies, so each pass
// looks at all of them.
type Reconciler struct {
	Cluster *kube.Cluster
	Library *templates.Library
}

// Register adds the reconciler to a manager.
func (r *Reconciler) Register(mgr manager.Manager) error {
	onePass := func(context.Context, client.Object) []reconcile.Request { return []reconcile.Request{{}} }
	return builder.ControllerManagedBy(mgr).
		Named("network").
		Watches(&networkingv1.NetworkPolicy{}, handler.EnqueueRequestsFromMapFunc(onePass)).
		WatchesRawSource(r.Library.Changes()).
		Complete(r)
}

// Ensure returns once the API server holds the policy that a sandbox needs. It never trusts the cache, because
// the caller is about to open a gate.
func (r *Reconciler) Ensure(ctx context.Context, namespace string, prerequisites apis.Prerequisites) error {
	if prerequisites.Network == nil {
		return nil
	}
	return r.ensure(ctx, r.configuration().require(namespace, prerequisites.NetworkKey, *prerequisites.Network))
}

// Reconcile brings all policies in step with the templates and the sandboxes. It calls the API server only for
// those that the cache shows as missing, different or unused.
func (r *Reconciler) Reconcile(ctx context.Context, _ reconcile.Request) (reconcile.Result, error) {
	if loaded := r.Library.Ready(nil) == nil; !loaded {
		return reconcile.Result{}, nil // The first load starts another pass.
	}
	cached, err := r.takeInventory(ctx)
	if err != nil {
		return reconcile.Result{}, err
	}
	next := makePlan(r.configuration(), cached)

	var errs []error
	for _, required := range next.ensure {
		errs = append(errs, r.ensure(ctx, required))
	}
	for _, policy := range next.remove {
		errs = append(errs, r.remove(ctx, policy))
	}
	if err := errors.Join(errs...); err != nil {
		return reconcile.Result{}, err
	}
	if next.poll {
		return reconcile.Result{RequeueAfter: pollInterval}, nil
	}
	return reconcile.Result{}, nil
}

func (r *Reconciler) configuration() configuration {
	return configuration{
		networks:        r.Library.Networks(),
		serverNamespace: r.Library.Store.Namespace,
		poolNamespace:   r.Cluster.Namespace,
	}
}

func (r *Reconciler) takeInventory(ctx context.Context) (inventory, error) {
	var (
		replicaSets appsv1.ReplicaSetList
		pods        corev1.PodList
		policies    networkingv1.NetworkPolicyList
	)
	labelled := client.HasLabels{apis.LabelNetwork}
	err := errors.Join(
		r.Cluster.Cache.List(ctx, &replicaSets, labelled),
		r.Cluster.Cache.List(ctx, &pods, labelled),
		r.Cluster.Cache.List(ctx, &policies),
	)
	return inventory{replicaSets: replicaSets.Items, pods: pods.Items, policies: policies.Items}, err
}

func (r *Reconciler) ensure(ctx context.Context, required requirement) error {
	if err := r.createOrUpdate(ctx, required); err != nil {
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
	stored.Spec = wanted.Spec
	stored.Labels = labels.Merge(stored.Labels, wanted.Labels)
	_, err = policies.Update(ctx, stored, metav1.UpdateOptions{})
	return err
}

func (r *Reconciler) remove(ctx context.Context, policy *networkingv1.NetworkPolicy) error {
	options := metav1.DeleteOptions{Preconditions: &metav1.Preconditions{UID: &policy.UID}}
	err := r.Cluster.NetworkingV1().NetworkPolicies(policy.Namespace).Delete(ctx, policy.Name, options)
	return client.IgnoreNotFound(err)
}
