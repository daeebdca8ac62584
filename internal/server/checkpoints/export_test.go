package checkpoints

import "context"

// RunCaches is all that a Store needs on a replica that is not the leader.
func (s *Store) RunCaches(ctx context.Context) { _ = s.records.Start(ctx) }
