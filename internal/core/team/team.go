// Package team reads the values' "teams" key, which gives each team a namespace and a quota.
package team

import (
	"cmp"
	"maps"
	"slices"
)

// Everyone names the entry that applies to every team.
const Everyone = "*"

// Settings are what the values say about one team.
type Settings struct {
	// Namespace is where the team's API sandboxes and pools live. It is "" if the values name none.
	Namespace string
	// Quota is shared, so the caller must not change it.
	Quota Quota
}

// defaults bound what every replica keeps in memory for one team.
var defaults = Settings{Quota: Quota{Sandboxes: 20000, Templates: 1000, TemplateBytes: 8 << 20}}

// Table holds every team's settings. It is immutable.
type Table struct {
	everyone Settings
	named    map[string]Settings
}

// newTable lays each team's entry over that of Everyone, and that over the defaults.
func newTable(entries map[string]Settings) *Table {
	t := &Table{everyone: entries[Everyone].over(defaults), named: map[string]Settings{}}
	for name, entry := range entries {
		if name != Everyone {
			t.named[name] = entry.over(t.everyone)
		}
	}
	return t
}

func (s Settings) over(base Settings) Settings {
	quota := maps.Clone(base.Quota)
	maps.Copy(quota, s.Quota)
	maps.DeleteFunc(quota, func(_ Resource, limit int64) bool { return limit == unlimited })
	return Settings{Namespace: cmp.Or(s.Namespace, base.Namespace), Quota: quota}
}

// Get returns a team's settings. A team that the values do not name has those of Everyone.
func (t *Table) Get(name string) Settings {
	if settings, isNamed := t.named[name]; isNamed {
		return settings
	}
	return t.everyone
}

// Names returns the teams that the values name, in order, and without Everyone.
func (t *Table) Names() []string { return slices.Sorted(maps.Keys(t.named)) }
