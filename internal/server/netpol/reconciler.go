package netpol

import (
	"context"
	"errors"
	"fmt"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/templates"
)

// Reconciler runs on the leader. There are few policies, so each pass looks at all.
type Reconciler struct {
	Cluster *kube.Cluster
	Library *templates.Library
}

// Register adds the keeper to a manager.
func (k *Reconciler) Register(mgr manager.Manager) error {
	all := []reconcile.Request{{}}
	return builder.ControllerManagedBy(mgr).Named("network").
		Watches(&networkingv1.NetworkPolicy{}, handler.EnqueueRequestsFromMapFunc(func(context.Context, client.Object) []reconcile.Request { return all })).
		WatchesRawSource(k.Library.Changes()).Complete(k)
}

// wanted returns a sandbox's policy: its template's, or if that has lost its rules, the one that it started with.
func (k *Reconciler) wanted(namespace string, needs apis.Prerequisites) (policy *networkingv1.NetworkPolicy, current bool) {
	rules, current := k.Library.Networks()[needs.NetworkKey]
	if !current {
		rules = *needs.Network
	}
	policy = Policy(needs.NetworkKey, rules, k.Library.Store.Namespace)
	policy.Namespace = namespace
	return policy, current
}

// Ensure returns once the API server holds the policy that a sandbox needs.
func (k *Reconciler) Ensure(ctx context.Context, namespace string, needs apis.Prerequisites) error {
	if needs.Network == nil {
		return nil
	}
	want, current := k.wanted(namespace, needs)
	policies := k.Cluster.NetworkingV1().NetworkPolicies(namespace)
	has, err := policies.Get(ctx, want.Name, metav1.GetOptions{})
	if apierrors.IsNotFound(err) {
		_, err = policies.Create(ctx, want, metav1.CreateOptions{})
	} else if err == nil && current && (!equality.Semantic.DeepEqual(has.Spec, want.Spec) || has.Labels[apis.LabelNetwork] == "") {
		has.Spec, has.Labels = want.Spec, labels.Merge(has.Labels, want.Labels)
		_, err = policies.Update(ctx, has, metav1.UpdateOptions{})
	}
	if client.IgnoreAlreadyExists(err) != nil {
		return fmt.Errorf("keeping NetworkPolicy %s/%s: %w", namespace, want.Name, err)
	}
	return nil
}

// Reconcile keeps a policy for each template in the pools' namespace, and elsewhere while a sandbox needs it.
func (k *Reconciler) Reconcile(ctx context.Context, _ reconcile.Request) (result reconcile.Result, err error) {
	if k.Library.Ready(nil) != nil {
		return result, nil // Its first change brings us back.
	}
	var (
		sets     appsv1.ReplicaSetList
		pods     corev1.PodList
		policies networkingv1.NetworkPolicyList
	)
	ours := client.HasLabels{apis.LabelNetwork}
	if err := errors.Join(k.Cluster.Cache.List(ctx, &sets, ours), k.Cluster.Cache.List(ctx, &pods, ours), k.Cluster.Cache.List(ctx, &policies)); err != nil {
		return result, err
	}
	type place struct{ namespace, label string }
	used := map[place]bool{}
	keep := func(namespace string, needs apis.Prerequisites) {
		if at := (place{namespace, manifest.LabelValue(needs.NetworkKey)}); needs.Network != nil && !used[at] {
			used[at], err = true, errors.Join(err, k.Ensure(ctx, namespace, needs))
		}
	}
	for key, rules := range k.Library.Networks() {
		keep(k.Cluster.Namespace, apis.Prerequisites{Network: &rules, NetworkKey: key})
	}
	// No event tells when the last sandbox that needs one of the others has gone.
	if len(policies.Items) > len(used) {
		result.RequeueAfter = 15 * time.Second
	}
	for i := range sets.Items {
		if rs := &sets.Items[i]; kube.IsSandbox(rs) {
			keep(rs.Namespace, apis.PrerequisitesOf(rs.Annotations))
		}
	}
	// A terminating pod still runs.
	for i := range pods.Items {
		used[place{pods.Items[i].Namespace, pods.Items[i].Labels[apis.LabelNetwork]}] = true
	}
	for i := range policies.Items {
		if p := &policies.Items[i]; !used[place{p.Namespace, p.Labels[apis.LabelNetwork]}] {
			options := metav1.DeleteOptions{Preconditions: &metav1.Preconditions{UID: &p.UID}}
			err = errors.Join(err, client.IgnoreNotFound(k.Cluster.NetworkingV1().NetworkPolicies(p.Namespace).Delete(ctx, p.Name, options)))
		}
	}
	if err != nil {
		return reconcile.Result{}, err
	}
	return result, nil
}
