package templates

import (
	"fmt"
	"maps"
	"slices"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/team"
)

// resources are the pools and the network rules that templates ask for, by their keys.
type resources struct {
	pools    map[string]*engine.Pool
	stalled  map[string]*StalledPool
	networks map[string]Network
}

// Network is a template's network rules.
type Network struct {
	apis.Network
	// Author is the team that wrote them. It is empty if they come from the catalogue, even by inheritance.
	Author string
}

func newResources() resources {
	return resources{
		pools:    map[string]*engine.Pool{},
		stalled:  map[string]*StalledPool{},
		networks: map[string]Network{},
	}
}

func (r resources) addPools(pools []*engine.Pool) {
	for _, pool := range pools {
		r.pools[pool.Key] = pool
	}
}

func (r resources) add(other resources) {
	maps.Copy(r.pools, other.pools)
	maps.Copy(r.stalled, other.stalled)
	maps.Copy(r.networks, other.networks)
}

func sharedResources(base *Loaded) resources {
	r := newResources()
	for _, entry := range base.Catalog().Entries {
		r.addPools(base.Pools(entry))
		if entry.Network != nil {
			r.networks[base.Key(entry)] = Network{Network: *entry.Network}
		}
	}
	return r
}

// shelf is one team's templates. It is not changed once it is published.
type shelf struct {
	resources
	// templates are the oldest first.
	templates []*prepared
	byName    map[string]*prepared
	// timedOut is set if a pool is stalled by a time limit, which another try may meet.
	timedOut bool
}

// newShelf prepares a team's templates, which it sorts. It reuses the work of the team's last shelf, which may be nil.
func (l *Library) newShelf(base *Loaded, objects []*stored, last *shelf) *shelf {
	slices.SortFunc(objects, oldestFirst)
	s := &shelf{resources: newResources(), byName: make(map[string]*prepared, len(objects))}
	room := base.MaxPoolSize()
	for _, object := range objects {
		p := l.prepare(base, object, last.named(object.record.Name))
		s.templates = append(s.templates, p)
		s.byName[p.Name()] = p
		if p.network != nil {
			s.networks[p.key] = *p.network
		}
		members := int(object.use[team.PoolMembers])
		// Each write is checked too. This holds against two writes at once, and against a maximum lowered later.
		if members > room {
			problem := fmt.Sprintf("the team's older pools leave room for %d more members under policy.maxPoolSize, %d",
				room, base.MaxPoolSize())
			s.stalled[p.key] = p.stalled(problem, false)
		} else if members > 0 {
			room -= members
			s.addPoolsOf(p)
		}
	}
	return s
}

func (s *shelf) addPoolsOf(p *prepared) {
	pools, stalled := p.pools()
	s.addPools(pools)
	if stalled != nil {
		s.stalled[p.key] = stalled
		s.timedOut = s.timedOut || stalled.timedOut
	}
}

// named returns nil if the shelf is nil, or lacks the template.
func (s *shelf) named(name string) *prepared {
	if s == nil {
		return nil
	}
	return s.byName[name]
}

// snapshot is one view of all templates. It is not changed once it is published. After a change of the configuration,
// each team's shelf follows at its own pace.
type snapshot struct {
	resources
	base    *Loaded
	shelves map[string]*shelf
}

func newSnapshot(base *Loaded, shelves map[string]*shelf) *snapshot {
	s := &snapshot{resources: sharedResources(base), base: base, shelves: shelves}
	for _, shelf := range shelves {
		s.add(shelf.resources)
	}
	return s
}

// prepared returns nil if the snapshot is nil, or lacks the template.
func (s *snapshot) prepared(team, name string) *prepared {
	if s == nil {
		return nil
	}
	return s.shelves[team].named(name)
}

// all returns the teams' templates that pass a test, oldest first.
func (s *snapshot) all(keep func(*prepared) bool) []*Listing {
	var all []*Listing
	for _, shelf := range s.shelves {
		for _, p := range shelf.templates {
			if keep(p) {
				all = append(all, p.Listing)
			}
		}
	}
	sortOldestFirst(all)
	return all
}

func sortOldestFirst(listings []*Listing) {
	slices.SortFunc(listings, func(a, b *Listing) int { return oldestFirst(a.object, b.object) })
}
