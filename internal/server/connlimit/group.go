package connlimit

import (
	"container/list"
	"net/netip"
)

// group holds the spare connections of one owner.
type group struct {
	sources map[netip.Addr]*source
	weight  int
	// arrivals numbers the connections, so that the oldest of several sources can be told.
	arrivals uint64
}

// source holds a group's connections from one address, oldest first.
type source struct {
	conns  list.List
	weight int
}

func (s *source) oldest() *conn {
	c, _ := s.conns.Front().Value.(*conn)
	return c
}

// yieldsBefore reports whether a source should lose a connection before another does.
func (s *source) yieldsBefore(other *source) bool {
	if s.weight != other.weight {
		return s.weight > other.weight
	}
	return s.oldest().arrival < other.oldest().arrival
}

func (g *group) add(c *conn) {
	if g.sources[c.source] == nil {
		g.sources[c.source] = &source{}
	}
	g.arrivals++
	c.group = g
	c.arrival = g.arrivals
	c.element = g.sources[c.source].conns.PushBack(c)
	g.setBytes(c, 0)
}

func (g *group) remove(c *conn) {
	g.setWeight(c, 0)
	from := g.sources[c.source]
	from.conns.Remove(c.element)
	if from.conns.Len() == 0 {
		delete(g.sources, c.source)
	}
	c.group = nil
}

// bytesPerWeight makes large headers count as several connections, since parsing multiplies their size.
const bytesPerWeight = 4 << 10

// setBytes records how much of a request a connection has received.
func (g *group) setBytes(c *conn, bytes int) {
	c.bytes = bytes
	g.setWeight(c, 1+bytes/bytesPerWeight)
}

func (g *group) setWeight(c *conn, weight int) {
	g.weight += weight - c.weight
	g.sources[c.source].weight += weight - c.weight
	c.weight = weight
}

// victim returns the oldest connection of the address that has the most.
func (g *group) victim() *conn {
	var heaviest *source
	for _, s := range g.sources {
		if heaviest == nil || s.yieldsBefore(heaviest) {
			heaviest = s
		}
	}
	return heaviest.oldest()
}
