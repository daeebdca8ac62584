package store

import "helm-sandbox/internal/engine"

// Pools returns every pool by its key, or nil while the templates are not known.
func (s *Store) Pools() map[string]*engine.Pool {
	if pools := s.pools.Load(); pools != nil {
		return *pools
	}
	return nil
}

// For returns the engine that serves a team's request for a template, or nil before any has loaded.
func (s *Store) For(_, _ string) *engine.Engine {
	if current := s.Current(); current != nil {
		return current.Engine
	}
	return nil
}

// OnChange calls a function now, and whenever the templates have changed.
func (s *Store) OnChange(listener func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.listeners = append(s.listeners, listener)
	listener()
}

func (s *Store) changed() {
	s.mu.Lock()
	defer s.mu.Unlock()
	pools, e := map[string]*engine.Pool{}, s.Current().Engine
	for _, entry := range e.Catalog().Entries {
		for _, p := range e.Pools(entry) {
			pools[p.Key] = p
		}
	}
	s.pools.Store(&pools)
	for _, listener := range s.listeners {
		listener()
	}
}
