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
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// The values of Change.Change.
const (
	templateAdded   = "added"
	templateRemoved = "removed"
	templateChanged = "changed"
)

// Change says how one template differs between two configurations.
type Change struct {
	Name string `json:"template"`
	// Change is "added", "removed" or "changed".
	Change string `json:"change"`
	// Fields are the entry's fields that differ.
	Fields []string `json:"fields"`
	// Diff is a unified diff of the ReplicaSet that a plain request gives.
	Diff string `json:"diff"`
	// ReplacedPools are the keys of the pools that lose their members.
	ReplacedPools []string `json:"replacedPools"`
	// ResizedPools are the pools that are new, or have another size.
	ResizedPools []PoolResize `json:"resizedPools,omitempty"`
	// WasDefault is set if the template served the requests that name none, and no template will.
	WasDefault bool `json:"wasDefault,omitempty"`
	// Verdict is set if the plain request gets another answer than before, or if a new template's is denied.
	Verdict *VerdictChange `json:"verdict,omitempty"`
}

// VerdictChange holds two answers to a plain request. Each is "allowed", or "denied: " and the reasons.
type VerdictChange struct {
	// Old is empty for a new template.
	Old string `json:"old"`
	New string `json:"new"`
}

// Changes returns the templates that differ, in the catalogue's order. The old engine may be nil.
func Changes(old, next *Engine) []Change {
	changes := []Change{}
	seen := map[string]bool{}
	for _, entry := range slices.Concat(entriesOf(next), entriesOf(old)) {
		if seen[entry.Name] {
			continue
		}
		seen[entry.Name] = true
		change := compareSnapshots(entry.Name, snapshotOf(old, entry.Name), snapshotOf(next, entry.Name))
		change.WasDefault = defaultOf(old) == entry.Name && defaultOf(next) == ""
		if change.Diff != "" || len(change.Fields) > 0 || len(change.ReplacedPools) > 0 || change.Verdict != nil {
			changes = append(changes, change)
		}
	}
	return changes
}

// defaultOf returns the name of the template that serves a request that names none, or "".
func defaultOf(e *Engine) string {
	if entriesOf(e) == nil {
		return ""
	}
	match, findings := e.catalog.Resolve(cmp.Or(e.options.DefaultTemplate, defaultTemplate))
	if findings != nil {
		return ""
	}
	return match.Entry.Name
}

func entriesOf(e *Engine) []*catalog.Entry {
	if e == nil || e.catalog == nil {
		return nil
	}
	return e.catalog.Entries
}

// templateSnapshot is a template under one configuration. It is empty if that configuration lacks the template.
type templateSnapshot struct {
	fields manifest.Object
	// rendered is the YAML that a plain request gives, or a comment that says why it is refused.
	rendered string
	verdict  string
	pools    []*Pool
}

func snapshotOf(e *Engine, name string) templateSnapshot {
	if e == nil {
		return templateSnapshot{}
	}
	entry := e.catalog.Named(name)
	if entry == nil {
		return templateSnapshot{}
	}
	d, findings := e.Sample(entry)
	if d != nil {
		findings = slices.Concat(e.admitBuiltIn(d, d.Object), e.customDenials(d, sampleUser))
	}
	return templateSnapshot{
		fields:   entry.Data,
		pools:    e.Pools(entry),
		verdict:  verdictOf(findings),
		rendered: sampleYAML(d, findings),
	}
}

func sampleYAML(d *Draft, findings finding.List) string {
	if d == nil {
		return "# refused: " + strings.ReplaceAll(findings.Summary(), "\n", "\n# ") + "\n"
	}
	// This annotation would only repeat the other changes, on one long line.
	delete(manifest.Map(d.Object, "metadata", "annotations"), apis.AnnotationData)
	return string(manifest.YAML(d.Object))
}

func compareSnapshots(name string, old, next templateSnapshot) Change {
	const emptyHeader = "--- \n+++ \n"
	change := Change{
		Name:          name,
		Fields:        []string{},
		Diff:          strings.TrimPrefix(udiff.Unified("", "", old.rendered, next.rendered), emptyHeader),
		ReplacedPools: replacedPools(old.pools, next.pools),
		ResizedPools:  resizedPools(old.pools, next.pools),
		Verdict:       changeOfVerdict(old.verdict, next.verdict),
	}
	switch {
	case old.fields == nil:
		change.Change = templateAdded
	case next.fields == nil:
		change.Change = templateRemoved
	default:
		change.Change = templateChanged
		change.Fields = changedFields(old.fields, next.fields)
	}
	return change
}

// changeOfVerdict returns nil if there is nothing to tell. A template that is absent has no verdict.
func changeOfVerdict(old, next string) *VerdictChange {
	if next == "" || next == cmp.Or(old, verdictAllowed) {
		return nil
	}
	return &VerdictChange{Old: old, New: next}
}

func (v *VerdictChange) String() string {
	if v.Old == "" {
		return "its plain request is " + v.New
	}
	return "its plain request was " + v.Old + ", and is now " + v.New
}

func changedFields(old, next manifest.Object) []string {
	keys := slices.Concat(manifest.Keys(old), manifest.Keys(next))
	slices.Sort(keys)
	changed := []string{}
	for _, key := range slices.Compact(keys) {
		if !reflect.DeepEqual(old[key], next[key]) {
			changed = append(changed, key)
		}
	}
	return changed
}

func replacedPools(old, next []*Pool) []string {
	keys := []string{}
	for _, pool := range old {
		isSame := func(other *Pool) bool { return other.Key == pool.Key && other.Revision == pool.Revision }
		if !slices.ContainsFunc(next, isSame) {
			keys = append(keys, pool.Key)
		}
	}
	return keys
}

// DescribeChanges formats changes for people to read.
func DescribeChanges(changes []Change) string {
	if len(changes) == 0 {
		return "no template changes\n"
	}
	var text strings.Builder
	for _, change := range changes {
		fmt.Fprintf(&text, "template %q: %s", change.Name, change.Change)
		if len(change.Fields) > 0 {
			fmt.Fprintf(&text, " (%s)", strings.Join(change.Fields, ", "))
		}
		text.WriteString("\n")
		if change.Verdict != nil {
			fmt.Fprintf(&text, "verdict: %s\n", change.Verdict)
		}
		if change.WasDefault {
			text.WriteString("warning: it is the default template, so a request that names none would get the default image\n")
		}
		for _, resize := range change.ResizedPools {
			fmt.Fprintf(&text, "pool %q: %s\n", resize.Key, resize)
		}
		text.WriteString(change.Diff)
		verb := "replaced"
		if change.Change == templateRemoved {
			verb = "removed"
		}
		for _, key := range change.ReplacedPools {
			fmt.Fprintf(&text, "pool %q: its idle members would be %s\n", key, verb)
		}
	}
	return text.String()
}
