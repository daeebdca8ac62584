package sandboxes

import (
	"cmp"
	"context"
	"errors"

	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/checkpoints"
	"helm-sandbox/internal/server/templates"
)

// resolveOrigin gives a request the engine of its template, and the checkpoint that either of the two names.
func (s *Service) resolveOrigin(ctx context.Context, r *ResolvedRequest) error {
	if r.Request.Checkpoint != "" {
		return s.resolveClone(ctx, r)
	}
	asCheckpoint := *r
	err := s.resolveTemplate(ctx, r, r.Request.Template)
	// Neither another team's template nor a pattern may hide one of the team's checkpoints.
	if err != nil || r.fromOtherTeam || sandbox.IsID(asCheckpoint.Request.Template) {
		if err := s.resolveAsCheckpoint(ctx, &asCheckpoint); err != nil || asCheckpoint.Request.Checkpoint != "" {
			*r = asCheckpoint
			return err
		}
	}
	if errors.Is(err, templates.ErrNoTemplate) {
		if r.Request.Image != "" || r.Request.Template == engine.Custom {
			return nil
		}
		// If this is nil, the engine will refuse the request, and suggest the nearest of the shared names.
		return s.Library.NearMiss(r.caller.Team, r.Request.Template).Err()
	}
	if err != nil {
		return err
	}
	ref, hasCheckpoint := r.Engine.CheckpointOf(r.Request, r.caller.Team)
	if !hasCheckpoint {
		return nil
	}
	checkpoint, err := s.Checkpoints.ForClone(ctx, ref)
	if err != nil {
		return err
	}
	r.Engine = r.Engine.WithCheckpoint(checkpoint)
	return nil
}

// resolveClone serves a request that names one of its team's checkpoints.
func (s *Service) resolveClone(ctx context.Context, r *ResolvedRequest) error {
	ref, _ := r.Engine.CheckpointOf(r.Request, r.caller.Team)
	checkpoint, err := s.Checkpoints.ForClone(ctx, ref)
	if err != nil {
		return err
	}
	repeatsOriginal := r.Request.Template == ""
	err = s.resolveTemplate(ctx, r, cmp.Or(r.Request.Template, checkpoint.Original.Template))
	if err != nil && !errors.Is(err, templates.ErrNoTemplate) {
		return err
	}
	if repeatsOriginal {
		r.Request.Template = ""
		// Any team can publish a template under a name that has come free, and its commands would read the files.
		if r.fromOtherTeam && r.source != checkpoint.Source {
			return engine.TemplateGone(checkpoint.Original.Template).List().Err()
		}
	}
	r.Engine = r.Engine.WithCheckpoint(checkpoint)
	return nil
}

// resolveAsCheckpoint tries a request's template ID as a checkpoint's. If it is none, the request stays as it is.
func (s *Service) resolveAsCheckpoint(ctx context.Context, r *ResolvedRequest) error {
	if r.Request.Template == engine.Custom || !s.Checkpoints.Enabled() {
		return nil
	}
	clone := *r
	clone.Request.Checkpoint = r.Request.Template
	clone.Request.Template = ""
	err := s.resolveClone(ctx, &clone)
	if errors.Is(err, checkpoints.ErrNotFound) {
		return nil
	}
	*r = clone
	return err
}
