package engine

import (
	"fmt"
	"slices"
	"strconv"
)

// PoolResize holds two sizes of a pool, each such as "2" or "2 to 5".
type PoolResize struct {
	Key string `json:"pool"`
	// Old is empty for a new pool.
	Old string `json:"old"`
	New string `json:"new"`
}

func (r PoolResize) String() string {
	if r.Old == "" {
		return "it is new, and its size is " + r.New
	}
	return "its size was " + r.Old + ", and is now " + r.New
}

func resizedPools(old, next []*Pool) []PoolResize {
	var resizes []PoolResize
	for _, pool := range next {
		resize := PoolResize{Key: pool.Key, New: pool.describeSize()}
		if i := slices.IndexFunc(old, func(other *Pool) bool { return other.Key == pool.Key }); i >= 0 {
			resize.Old = old[i].describeSize()
		}
		if resize.Old != resize.New {
			resizes = append(resizes, resize)
		}
	}
	return resizes
}

func (p *Pool) describeSize() string {
	if p.MinIdle == p.MaxIdle {
		return strconv.Itoa(p.MinIdle)
	}
	return fmt.Sprintf("%d to %d", p.MinIdle, p.MaxIdle)
}
