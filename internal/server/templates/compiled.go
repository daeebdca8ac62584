package templates

import (
	"bytes"
	"container/list"
	"sync"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
)

// maxCompiledBytes bounds the estimated memory of the compiled templates that are kept for their next use.
const maxCompiledBytes = 32 << 20

// origin is all that a team's template is compiled from.
type origin struct {
	base   *Loaded
	record *apis.TeamTemplate
	// build is nil for the entry that the template's bare name means.
	build *apis.Build
}

func (o origin) entry() []byte {
	if o.build != nil {
		return o.build.Entry
	}
	return o.record.Entry
}

// key names the origin within its team.
func (o origin) key() string {
	if o.build != nil {
		return o.record.Name + ":" + o.build.ID
	}
	return o.record.Name
}

// compilesLike is true across the writes that leave the entry alone, such as those of a build's progress.
func (o origin) compilesLike(other origin) bool {
	return o.base == other.base &&
		o.record.GetsDaemon == other.record.GetsDaemon &&
		(o.record.Serving == "") == (other.record.Serving == "") &&
		bytes.Equal(o.entry(), other.entry())
}

func (o origin) compile() (*engine.Engine, error) {
	compiled, findings := o.base.withRecord(o.record, o.entry())
	if compiled == nil {
		return nil, findings.Err()
	}
	return compiled, nil
}

// weight estimates the memory that the compiled entry and its record hold. Most of that goes to the number of values.
func (o origin) weight() int {
	const fixed, perByte, perValue = 8 << 10, 4, 300
	entry := o.entry()
	values := 0
	for _, mark := range []string{",", ":", "["} {
		values += bytes.Count(entry, []byte(mark))
	}
	return fixed + sizeOf(o.record) + perByte*len(entry) + perValue*values
}

// compiledCache keeps the templates that were last used. When it is full, the team that holds the most gives way, so
// no team can push out another that holds less. The zero value is ready for use.
type compiledCache struct {
	mu     sync.Mutex
	teams  map[string]*teamCache
	weight int
}

type teamCache struct {
	// byUse holds each *cached, the latest used first.
	byUse  list.List
	byKey  map[string]*list.Element
	weight int
}

type cached struct {
	origin origin
	engine *engine.Engine
	weight int
}

// get compiles an entry, unless the cache has it. Compiling holds no lock, so no caller waits for another's.
func (c *compiledCache) get(from origin) (*engine.Engine, error) {
	if known := c.find(from); known != nil {
		return known, nil
	}
	compiled, err := from.compile()
	if err != nil {
		return nil, err
	}
	c.add(&cached{origin: from, engine: compiled, weight: from.weight()})
	return compiled, nil
}

// find returns nil if the cache lacks an entry.
func (c *compiledCache) find(from origin) *engine.Engine {
	c.mu.Lock()
	defer c.mu.Unlock()
	team := c.teams[from.record.Team]
	if team == nil || team.byKey[from.key()] == nil {
		return nil
	}
	element := team.byKey[from.key()]
	known, _ := element.Value.(*cached)
	if !known.origin.compilesLike(from) {
		return nil
	}
	team.byUse.MoveToFront(element)
	return known.engine
}

func (c *compiledCache) add(item *cached) {
	c.mu.Lock()
	defer c.mu.Unlock()
	name := item.origin.record.Team
	if c.teams == nil {
		c.teams = map[string]*teamCache{}
	}
	if c.teams[name] == nil {
		c.teams[name] = &teamCache{byKey: map[string]*list.Element{}}
	}
	team := c.teams[name]
	if outdated := team.byKey[item.origin.key()]; outdated != nil {
		c.remove(team, outdated)
	}
	team.byKey[item.origin.key()] = team.byUse.PushFront(item)
	team.weight += item.weight
	c.weight += item.weight
	for c.weight > maxCompiledBytes {
		heaviest := c.heaviest()
		c.remove(heaviest, heaviest.byUse.Back())
	}
}

func (c *compiledCache) remove(team *teamCache, element *list.Element) {
	item, _ := team.byUse.Remove(element).(*cached)
	delete(team.byKey, item.origin.key())
	team.weight -= item.weight
	c.weight -= item.weight
}

func (c *compiledCache) heaviest() *teamCache {
	var heaviest *teamCache
	for _, team := range c.teams {
		if heaviest == nil || team.weight > heaviest.weight {
			heaviest = team
		}
	}
	return heaviest
}

// clear lets go of the entries, and so of the configurations that they were compiled against.
func (c *compiledCache) clear() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.teams = nil
	c.weight = 0
}
