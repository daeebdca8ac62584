package sandboxes

import (
	"context"
	"fmt"
	"sync/atomic"

	appsv1 "k8s.io/api/apps/v1"
	"k8s.io/client-go/tools/cache"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/team"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/quota"
)

// Meter tells a ledger what each team's sandboxes hold, as the cache shows them.
type Meter struct {
	cluster   *kube.Cluster
	meter     *quota.Meter
	hasSynced atomic.Bool
}

// NewMeter returns a meter, which must be added to the manager. Until it has started, the ledger grants nothing.
func NewMeter(cluster *kube.Cluster, ledger *quota.Ledger) *Meter {
	m := &Meter{cluster: cluster}
	m.meter = ledger.Meter(m.hasSynced.Load)
	return m
}

// NeedLeaderElection is false, because every replica creates sandboxes.
func (*Meter) NeedLeaderElection() bool { return false }

// Start returns once the ledger knows the sandboxes that exist. The cache reports the later changes.
func (m *Meter) Start(ctx context.Context) error {
	informer, err := m.cluster.Cache.GetInformer(ctx, &appsv1.ReplicaSet{})
	if err != nil {
		return fmt.Errorf("counting the teams' sandboxes: %w", err)
	}
	handler, err := informer.AddEventHandler(cache.ResourceEventHandlerFuncs{
		AddFunc:    m.observe,
		UpdateFunc: func(_, object any) { m.observe(object) },
		DeleteFunc: m.forget,
	})
	if err != nil {
		return fmt.Errorf("counting the teams' sandboxes: %w", err)
	}
	m.hasSynced.Store(cache.WaitForCacheSync(ctx.Done(), handler.HasSynced))
	return nil
}

func (m *Meter) observe(object any) {
	rs, ok := object.(*appsv1.ReplicaSet)
	if !ok || !m.counts(rs) {
		m.forget(object)
		return
	}
	m.meter.Set(cache.MetaObjectToName(rs).String(), quota.Holding{
		Team:    rs.Annotations[apis.AnnotationTeam],
		Key:     rs.Annotations[apis.AnnotationReservation],
		Amounts: team.SandboxUse(&rs.Spec.Template.Spec, int64(*rs.Spec.Replicas)),
	})
}

func (m *Meter) forget(object any) {
	if name, err := cache.DeletionHandlingObjectToName(object); err == nil {
		m.meter.Delete(name.String())
	}
}

// counts is true of just the sandboxes that a team can list, and so delete.
func (m *Meter) counts(rs *appsv1.ReplicaSet) bool {
	isTeams := kube.IsSandbox(rs) && rs.Annotations[apis.AnnotationTeam] != ""
	return isTeams && rs.DeletionTimestamp == nil && m.cluster.HasNamespace(rs.Namespace)
}
