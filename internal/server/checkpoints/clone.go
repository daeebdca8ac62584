package checkpoints

import (
	"context"

	"helm-sandbox/internal/core/engine"
)

// ForClone returns what the engine needs to draft a sandbox that starts from a checkpoint.
func (s *Store) ForClone(ctx context.Context, ref engine.CheckpointRef) (engine.Checkpoint, error) {
	owner := Owner{Namespace: ref.Namespace}
	if ref.Team != "" {
		owner = Owner{Team: ref.Team}
	}
	checkpoint, err := s.Get(ctx, owner, ref.Name)
	if err != nil {
		return engine.Checkpoint{}, err
	}
	return engine.Checkpoint{Files: checkpoint.Files(), Original: checkpoint.Request, Source: checkpoint.Source}, nil
}
