package sandboxes

import (
	"cmp"
	"context"
	"strconv"
	"strings"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/core/stub"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/templates"
)

// ResolvedRequest is a caller's request, with the engine that has its template.
type ResolvedRequest struct {
	Engine  *engine.Engine
	Request sandbox.Request

	caller auth.Caller
	signer *auth.Signer
	// sent is the request as its caller sent it.
	sent sandbox.Request
	// qualifiedName is set if the ReplicaSet cannot have the request's name.
	qualifiedName string
	// source is the template's identity, if it is a team's template.
	source string
	// diskSizeMB is that of the template's build, or 0.
	diskSizeMB int64
	// fromOtherTeam is set for a template that another team has made public.
	fromOtherTeam bool
	// isPublic is set if the sandbox's ports are to need no token.
	isPublic bool
	// reservation is the key under which the create has set its team's quota aside.
	reservation string
}

// Resolve finds the template and the checkpoint that a request means to its caller.
func (s *Service) Resolve(ctx context.Context, caller auth.Caller, request sandbox.Request) (*ResolvedRequest, error) {
	sent := request
	request.Namespace = s.NamespaceOf(caller.Team)
	if err := s.checkNamespace(request.Namespace); err != nil {
		return nil, err
	}
	request.LiteralEnv = true
	request.User = cmp.Or(request.User, caller.User)
	request.Template = strings.TrimSpace(request.Template)
	isPublic, err := s.PublicTraffic.decide(request.AllowPublicTraffic)
	if err != nil {
		return nil, err
	}
	resolved := &ResolvedRequest{
		Engine:   s.Library.Store.Current().WithContext(ctx),
		Request:  request,
		caller:   caller,
		signer:   s.Signer,
		sent:     sent,
		isPublic: isPublic,
	}
	if err := s.resolveOrigin(ctx, resolved); err != nil {
		return nil, err
	}
	return resolved, nil
}

// resolveTemplate gives a request the engine of the template that an ID means to its caller.
func (s *Service) resolveTemplate(ctx context.Context, r *ResolvedRequest, id string) error {
	if id == "" {
		return nil
	}
	template, err := s.runnable(ctx, r, id)
	if err != nil {
		return err
	}
	if template.Record != nil {
		r.Engine = template.Engine.WithContext(ctx)
		r.Request.Template = template.Name()
		r.source = template.Identity()
		r.diskSizeMB = template.DiskSizeMB()
		r.fromOtherTeam = template.Record.Team != r.caller.Team
	}
	if r.fromOtherTeam {
		r.Engine = r.Engine.ForOtherTeam()
	}
	return nil
}

func (s *Service) runnable(ctx context.Context, r *ResolvedRequest, id string) (*templates.Template, error) {
	if r.Request.Trial != "" {
		return s.Library.OnTrial(ctx, r.caller.Team, id, r.Request.Trial)
	}
	return s.Library.Runnable(ctx, r.caller.Team, id)
}

// PlanStart says from which pools the request can start warm, or why it cannot.
func (r *ResolvedRequest) PlanStart(draft *engine.Draft) engine.StartPlan {
	if r.fromOtherTeam {
		return engine.StartPlan{Reason: "the template is another team's, and so is its pool"}
	}
	return engine.PlanStart(r.Engine, draft)
}

// draft renders the request without the policies, to plan its start before its ID is known.
func (r *ResolvedRequest) draft() (*engine.Draft, error) {
	request := r.Request
	if request.Name == "" {
		request.ID = engine.SampleID
	}
	draft, findings := r.Engine.Draft(request)
	if draft == nil {
		return nil, findings.Err()
	}
	return draft, nil
}

// render returns the request's ReplicaSet, if the policies allow it. With an empty ID, the sandbox gets a random one.
func (r *ResolvedRequest) render(id string, plan engine.StartPlan) (manifest.Object, error) {
	request := r.Request
	// An ID that followed from a name would let anyone ask the forwarder whether that name is in use.
	request.ID = cmp.Or(id, sandbox.NewID())
	draft, findings := r.Engine.Render(request, PolicyUser(r.caller))
	if draft == nil {
		return nil, findings.Err()
	}
	annotations := map[string]string{
		apis.AnnotationTeam:   r.caller.Team,
		apis.AnnotationSender: r.caller.User,

		apis.AnnotationReservation: r.reservation,
	}
	if r.isPublic {
		annotations[apis.AnnotationPublicID] = newPublicID(r.Request, draft.Sandbox.ID)
	}
	if r.source != "" {
		annotations[apis.AnnotationSource] = r.source
	}
	if r.diskSizeMB > 0 {
		annotations[apis.AnnotationDiskSize] = strconv.FormatInt(r.diskSizeMB, 10)
	}
	if request.Trial != "" {
		annotations[apis.AnnotationTrial] = request.Trial
	}
	draft, err := r.qualify(draft, annotations)
	if err != nil {
		return nil, err
	}
	draft, err = r.sealVariables(draft, annotations)
	if err != nil {
		return nil, err
	}
	r.keepPlainName(draft, annotations)
	object := stub.MarkExpanded(draft, annotations)
	setLabel(object, apis.LabelTeam, manifest.LabelValue(r.caller.Team))
	if request.Name != "" {
		setLabel(object, apis.LabelGivenName, manifest.LabelValue(request.Name))
	}
	r.recordKey(object)
	plan.Annotate(object, false, time.Now())
	sandbox.RecordPrerequisites(object, r.Engine.Prerequisites(draft))
	return object, nil
}
