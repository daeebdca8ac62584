package sandboxes

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	appsv1 "k8s.io/api/apps/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/core/stub"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/pool"
	"helm-sandbox/internal/server/templates"
)

// Order is a caller's request, and the engine that serves it.
type Order struct {
	Engine  *engine.Engine
	Request sandbox.Request

	caller auth.Caller
	// source is the template's identity, and foreign is set if it is another team's.
	source  string
	foreign bool
}

// Resolve finds what a request's template means to its caller.
func (p *Service) Resolve(ctx context.Context, caller auth.Caller, r sandbox.Request) (*Order, error) {
	r.Namespace, r.User, r.Template = p.Cluster.Namespace, cmp.Or(r.User, caller.User), strings.TrimSpace(r.Template)
	o := &Order{Engine: p.Library.Store.Current().Engine, Request: r, caller: caller}
	if r.Template == "" {
		return o, nil
	}
	t, err := p.Library.Runnable(ctx, caller.Team, r.Template)
	switch {
	case errors.Is(err, templates.ErrNoTemplate):
		// The engine says so better, with the nearest names.
	case err != nil:
		return nil, err
	case t.Record != nil:
		o.Engine, o.Request.Template, o.source, o.foreign = t.Engine, t.Name(), t.Identity(), t.Record.Team != caller.Team
	}
	return o, nil
}

// PlanStart says how the order can start.
func (o *Order) PlanStart(d *engine.Draft) engine.StartPlan {
	if o.foreign {
		return engine.StartPlan{Reason: "the template is another team's, and so is its pool"}
	}
	return engine.PlanStart(o.Engine, d)
}

// render returns the order's ReplicaSet under an ID, or a new one, once the policies have passed it.
func (o *Order) render(id string, verdict engine.StartPlan) (manifest.Object, error) {
	r := o.Request
	r.ID = id
	d, findings := o.Engine.Render(r, User(o.caller))
	if d == nil {
		return nil, findings.Err()
	}
	annotations := map[string]string{apis.AnnotationTeam: o.caller.Team}
	if o.source != "" {
		annotations[apis.AnnotationSource] = o.source
	}
	object := stub.MarkExpanded(d, annotations)
	verdict.Annotate(object, false, time.Now())
	sandbox.RecordPrerequisites(object, o.Engine.Prerequisites(d))
	return object, nil
}

// Create returns when the sandbox is ready. If it fails, nothing is left.
func (p *Service) Create(ctx context.Context, caller auth.Caller, r sandbox.Request) (*Sandbox, error) {
	o, err := p.Resolve(ctx, caller, r)
	if err != nil {
		return nil, err
	}
	trial := o.Request
	if r.Name == "" {
		trial.ID = engine.SampleID
	}
	d, findings := o.Engine.Draft(trial)
	if d == nil {
		return nil, findings.Err()
	}
	verdict, failed := o.PlanStart(d), error(nil)
	if r.Name == "" && len(verdict.Pools) > 0 {
		want := pool.Request{StartPlan: verdict, Size: kube.SizeOf(manifest.TypedPodSpec(d.Object)), Env: d.Sandbox.EnvVars}
		rs, err := p.Claimer.Relabel(ctx, want, func(id string) (manifest.Object, error) { return o.render(id, verdict) })
		if err == nil {
			return ready(rs), nil
		} else if !errors.Is(err, pool.ErrCannotRelabel) {
			failed = err
		}
	}
	object, err := o.render("", verdict)
	if err != nil {
		return nil, err
	}
	if failed != nil {
		manifest.Map(object, "metadata", "annotations")[apis.AnnotationReason] = kube.TruncateMessage(failed.Error())
	}
	if failed == nil && verdict.Annotate(object, p.Claimer.AnyReady(ctx, verdict.Pools), time.Now()) || manifest.Text(object, "metadata", "annotations", apis.AnnotationPrerequisites) != "" {
		sandbox.AddGate(object)
	}
	return p.launch(ctx, object)
}

func ready(rs *appsv1.ReplicaSet) *Sandbox {
	rs.Status.ReadyReplicas = max(1, rs.Status.ReadyReplicas) // Its pod is, and the controller may be behind.
	return FromReplicaSet(rs)
}
