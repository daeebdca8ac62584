package engine

import (
	"cmp"
	"maps"
	"slices"
	"strconv"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

// A clone is a sandbox that starts from a checkpoint. Only the server can read one, so it asks CheckpointOf, and then
// drafts with the engine that WithCheckpoint returns. The draft has the image by the name that the original had, which
// is what the policies judge. Pin then puts the digest in its place.

// RuleCheckpoint is the rule for a checkpoint from which a sandbox cannot start.
const RuleCheckpoint = "checkpoint"

// Checkpoint is what a clone needs of one.
type Checkpoint struct {
	Files apis.Files
	// Original is the sandbox of which it was taken.
	Original apis.SandboxData
	// Source is the original's AnnotationSource.
	Source string
}

// CheckpointRef names a checkpoint of a team's, or else of a namespace's.
type CheckpointRef struct {
	Name      string
	Team      string
	Namespace string
}

// CheckpointOf returns the checkpoint that a request or its template names, if either does. The team is the caller's,
// and is empty for a stub.
func (e *Engine) CheckpointOf(request sandbox.Request, team string) (CheckpointRef, bool) {
	if request.Checkpoint != "" {
		return CheckpointRef{Name: request.Checkpoint, Team: team, Namespace: request.Namespace}, true
	}
	input, _ := e.resolve(request) // Drafting says what is wrong.
	return e.checkpointOfEntry(input.match.Entry, request.Namespace)
}

// Checkpoint returns the checkpoint from which the pool's members start, if there is one.
func (p *Pool) Checkpoint() (CheckpointRef, bool) {
	return p.engine.checkpointOfEntry(p.Entry, p.Namespace)
}

// checkpointOfEntry goes by who wrote the reference. A team means its own checkpoint, and an admin one of the
// sandbox's namespace.
func (e *Engine) checkpointOfEntry(entry *catalog.Entry, namespace string) (CheckpointRef, bool) {
	if entry == nil || entry.CheckpointRef.Name == "" {
		return CheckpointRef{}, false
	}
	ref := CheckpointRef{Name: entry.CheckpointRef.Name, Namespace: namespace}
	if entry.Own["checkpointRef"] != nil {
		ref.Team = e.team
	}
	return ref, true
}

// WithCheckpoint returns an engine for the one request that names this checkpoint.
func (e *Engine) WithCheckpoint(checkpoint Checkpoint) *Engine {
	bound := *e
	bound.checkpoint = &checkpoint
	return &bound
}

// resolveClone is resolve for a request that names a checkpoint. With no template, it repeats the original's request.
func (e *Engine) resolveClone(request sandbox.Request) (resolved, finding.List) {
	request.Envd = cmp.Or(request.Envd, apis.EnvdBuiltin)
	if e.checkpoint == nil {
		return e.resolveUnreadClone(request)
	}
	original := &e.checkpoint.Original
	repeats := request.Template == ""
	asked := request.Image
	request.Template = cmp.Or(request.Template, original.Template)
	request.Image = cmp.Or(asked, original.Image)
	input, findings := e.resolve(request)
	if repeats && findings != nil && findings[0].Rule == catalog.RuleNotFound {
		input, findings = e.resolveWithoutEntry(request)
	}
	if findings != nil {
		return resolved{}, findings
	}
	// The rules are stricter with an image that was asked for in person.
	if asked == "" && manifest.SameImage(input.template.Image, original.Image) {
		input.request.Image = ""
	}
	if repeats {
		repeatRequest(&input.request, original, &input.template)
	}
	return input, nil
}

// resolveWithoutEntry serves a clone whose original's template is not in the catalogue. Only the default one need not
// be. To do without any other would drop its network rules and its runtime class.
func (e *Engine) resolveWithoutEntry(request sandbox.Request) (resolved, finding.List) {
	if request.Template != cmp.Or(e.options.DefaultTemplate, defaultTemplate) {
		return resolved{}, TemplateGone(request.Template).List()
	}
	request.Template = Custom
	return e.resolve(request)
}

// TemplateGone refuses a clone that names no template, when its original's no longer exists.
func TemplateGone(template string) finding.Finding {
	const message = "the checkpoint was taken of a sandbox of template %s, which no longer exists"
	return finding.Errorf(RuleCheckpoint, message, finding.Quote(template)).
		On(sandbox.Path("checkpoint")...).
		Hintf("name a template beside the checkpoint, or make one that has it as its checkpointRef")
}

// resolveUnreadClone serves someone who has no cluster, and so knows nothing of the original.
func (e *Engine) resolveUnreadClone(request sandbox.Request) (resolved, finding.List) {
	if request.Template != "" || request.Image != "" {
		return e.resolve(request)
	}
	const message = "only the server knows the template of checkpoint %s"
	return resolved{}, finding.Errorf(RuleCheckpoint, message, finding.Quote(request.Checkpoint)).
		On(sandbox.Path("checkpoint")...).
		Hintf("name the template too, or send the stub as it is to a cluster that has the chart").
		List()
}

// repeatRequest fills in what a request leaves open, where the original differs from the template. The variables, the
// timeouts and the user are always the clone's own.
func repeatRequest(r *sandbox.Request, original *apis.SandboxData, t *catalog.Template) {
	if r.Cmd == "" && r.Args == nil {
		r.Cmd = unless(original.Cmd, t.Cmd)
		if !slices.Equal(original.Args, t.Args) {
			r.Args = append([]string{}, original.Args...)
		}
	}
	if r.Port == "" && original.Port != 0 && original.Port != cmp.Or(t.Port, sandbox.DefaultPort) {
		r.Port = strconv.Itoa(original.Port)
	}
	r.App = cmp.Or(r.App, original.App)
	r.Workdir = cmp.Or(r.Workdir, original.Workdir)

	// Amounts depend on each other, so a request that gives any has a size of its own.
	size := (&sandbox.Sandbox{SandboxData: *original}).Resources()
	if r.Resources == (apis.Resources{}) && !sameSize(size, sandbox.ResourcesOf(t, false)) {
		r.Resources = size
	}

	// A key that the template sets may be one that no request may set.
	metadata := maps.Clone(original.Metadata)
	maps.DeleteFunc(metadata, func(key, _ string) bool {
		_, inTemplate := t.Metadata[key]
		return inTemplate
	})
	if len(metadata) > 0 {
		maps.Copy(metadata, r.Metadata)
		r.Metadata = metadata
	}
}

// unless returns a value, or "" if it is the usual one.
func unless(value, usual string) string {
	if value == usual {
		return ""
	}
	return value
}

// CheckpointName returns the name of the checkpoint from which the sandbox starts, or "".
func (d *Draft) CheckpointName() string {
	return cmp.Or(d.Request.Checkpoint, d.Sandbox.TemplateObj.CheckpointRef.Name)
}

// prepareClone makes the pod of a clone wait for its files.
func (e *Engine) prepareClone(d *Draft) finding.List {
	if d.CheckpointName() == "" {
		return nil
	}
	if d.Sandbox.Envd != apis.EnvdBuiltin {
		refusal := finding.Errorf(RuleCheckpoint, "only the built-in daemon can restore a checkpoint")
		return d.atEnvd(refusal.Hintf("set envd to builtin")).List()
	}
	until := apis.AwaitArming
	if d.Request.Pool {
		until = apis.AwaitFiles // A member is not armed until it is claimed.
	}
	sandbox.HoldCommands(d.Object, until)
	if e.checkpoint == nil {
		return nil
	}
	return d.setCheckpoint(*e.checkpoint)
}

// setCheckpoint refuses a checkpoint of another image, since the pod would run what no rule has seen.
func (d *Draft) setCheckpoint(checkpoint Checkpoint) finding.List {
	if !manifest.SameImage(d.Sandbox.Image, checkpoint.Original.Image) {
		const message = "checkpoint %s was taken on the image %s, so it cannot be restored on %s"
		name, taken := finding.Quote(d.CheckpointName()), finding.Quote(checkpoint.Original.Image)
		refusal := finding.Errorf(RuleCheckpoint, message, name, taken, finding.Quote(d.Sandbox.Image))
		if d.Request.Image != "" || d.Match.Entry == nil {
			return refusal.On(sandbox.Path("image")...).Hintf("leave the image out").List()
		}
		position := d.Match.Entry.Locate(finding.Path{"checkpointRef"})
		return refusal.At(position).Hintf("give the template that image, or take another checkpoint").List()
	}
	files := checkpoint.Files
	files.FillsClaims = len(d.Sandbox.TemplateObj.VolumeClaimTemplates) > 0
	d.Files = &files
	return nil
}

// Pin gives the ReplicaSet that was made from a clone's draft its files and their base. It leaves any other as it is.
func (d *Draft) Pin(object manifest.Object) {
	if d.Files != nil {
		sandbox.GiveFiles(object, *d.Files)
	}
}

// unpinned returns the object that was made from a draft, as it was before Pin.
func (d *Draft) unpinned(object manifest.Object) manifest.Object {
	if d.Files == nil {
		return object
	}
	return sandbox.Unpinned(object, d.Files, sandbox.ImageOf(d.Object))
}

// MemberOf is Member for a pool that has a Checkpoint.
func (p *Pool) MemberOf(id string, checkpoint Checkpoint) (*Draft, finding.List) {
	d, findings := p.Member(id)
	if d == nil {
		return nil, findings
	}
	if findings := d.setCheckpoint(checkpoint); findings != nil {
		return nil, findings
	}
	d.Pin(d.Object)
	return d, findings
}
