package engine

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/aymanbagabas/go-udiff"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/manifest"
)

// Change is the change of one template.
type Change struct {
	Name string `json:"template"`
	// Change is "added", "removed" or "changed".
	Change string `json:"change"`
	// Fields are the entry's fields that differ.
	Fields []string `json:"fields"`
	// Diff is a unified diff of the ReplicaSet that a plain request gives.
	Diff string `json:"diff"`
	// ReplacedPools lose their idle members.
	ReplacedPools []string `json:"replacedPools"`
}

// Changes returns the templates that differ, in the catalogue's order. The old engine may be nil.
func Changes(old, next *Engine) []Change {
	changes, seen := []Change{}, map[string]bool{}
	for _, entry := range slices.Concat(entries(next), entries(old)) {
		if seen[entry.Name] {
			continue
		}
		seen[entry.Name] = true
		if c := compare(look(old, entry.Name), look(next, entry.Name)); c.Diff != "" || len(c.Fields)+len(c.ReplacedPools) > 0 {
			c.Name = entry.Name
			changes = append(changes, c)
		}
	}
	return changes
}

func entries(e *Engine) []*catalog.Entry {
	if e == nil {
		return nil
	}
	return e.Catalog().Entries
}

// view is one side of a comparison. Its data is nil if that side lacks the template.
type view struct {
	data  manifest.Object
	text  string
	pools []*Pool
}

func look(e *Engine, name string) view {
	if e == nil || e.Catalog().Named(name) == nil {
		return view{}
	}
	entry := e.Catalog().Named(name)
	v := view{data: entry.Data, pools: e.Pools(entry)}
	d, findings := e.Sample(entry)
	if d == nil {
		v.text = "# refused: " + strings.ReplaceAll(findings.Summary(), "\n", "\n# ") + "\n"
		return v
	}
	// It would only repeat the other changes, on one long line.
	delete(manifest.Map(d.Object, "metadata", "annotations"), apis.AnnotationData)
	v.text = string(manifest.YAML(d.Object))
	return v
}

func compare(old, next view) Change {
	c := Change{Change: "changed", Fields: []string{}, ReplacedPools: []string{}}
	c.Diff = strings.TrimPrefix(udiff.Unified("", "", old.text, next.text), "--- \n+++ \n")
	switch {
	case old.data == nil:
		c.Change = "added"
	case next.data == nil:
		c.Change = "removed"
	default:
		c.Fields = append(c.Fields, slices.Compact(slices.Sorted(slices.Values(append(manifest.Keys(old.data), manifest.Keys(next.data)...))))...)
		c.Fields = slices.DeleteFunc(c.Fields, func(key string) bool { return reflect.DeepEqual(old.data[key], next.data[key]) })
	}
	for _, was := range old.pools {
		if !slices.ContainsFunc(next.pools, func(p *Pool) bool { return p.Key == was.Key && p.Revision == was.Revision }) {
			c.ReplacedPools = append(c.ReplacedPools, was.Key)
		}
	}
	return c
}

// DescribeChanges returns changes for people to read.
func DescribeChanges(changes []Change) string {
	var b strings.Builder
	for _, c := range changes {
		fmt.Fprintf(&b, "template %q: %s", c.Name, c.Change)
		if len(c.Fields) > 0 {
			fmt.Fprintf(&b, " (%s)", strings.Join(c.Fields, ", "))
		}
		b.WriteString("\n" + c.Diff)
		verb := "replaced"
		if c.Change == "removed" {
			verb = "removed"
		}
		for _, key := range c.ReplacedPools {
			fmt.Fprintf(&b, "pool %q: its idle members would be %s\n", key, verb)
		}
	}
	return cmp.Or(b.String(), "no template changes\n")
}
