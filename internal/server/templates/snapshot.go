package templates

import (
	"slices"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/engine"
)

// snapshot is one consistent view of all templates. It is not changed once it is published.
type snapshot struct {
	base *Loaded
	// teams are the teams' templates, oldest first.
	teams []*Template
	// byName has the same templates by the name of their ConfigMap.
	byName   map[string]*Template
	pools    map[string]*engine.Pool
	networks map[string]apis.Network
	// unrenderable has the teams' templates that ask for a pool which sandbox.yaml cannot render, by the pool's key.
	// A save of sandbox.yaml is checked only against the shared templates.
	unrenderable map[string]*Template
}

// newSnapshot indexes the shared configuration and the teams' templates, which it sorts.
func newSnapshot(base *Loaded, teams []*Template) *snapshot {
	slices.SortFunc(teams, oldestFirst)
	s := &snapshot{
		base:         base,
		unrenderable: map[string]*Template{},
		teams:        teams,
		byName:       make(map[string]*Template, len(teams)),
		pools:        map[string]*engine.Pool{},
		networks:     map[string]apis.Network{},
	}
	for _, entry := range base.Catalog().Entries {
		s.addNetwork(base.Engine, entry)
		s.addPools(base.Engine, entry)
	}
	membersByTeam := map[string]int{}
	for _, t := range teams {
		s.byName[t.object.Name] = t
		if t.Entry == nil {
			continue
		}
		s.addNetwork(t.Engine, t.Entry)
		// Each write is checked too. This holds against two writes at once, and against a maximum lowered later.
		members := membersByTeam[t.Record.Team] + t.Entry.Pool.Capacity()
		if members <= base.MaxPoolSize() {
			membersByTeam[t.Record.Team] = members
			s.addPools(t.Engine, t.Entry)
		}
		if t.hasUnrenderablePool() {
			s.unrenderable[t.Engine.Key(t.Entry)] = t
		}
	}
	return s
}

func (s *snapshot) addPools(e *engine.Engine, entry *catalog.Entry) {
	for _, pool := range e.Pools(entry) {
		s.pools[pool.Key] = pool
	}
}

func (s *snapshot) addNetwork(e *engine.Engine, entry *catalog.Entry) {
	if entry.Network != nil {
		s.networks[e.Key(entry)] = *entry.Network
	}
}
