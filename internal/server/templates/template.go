// Package templates holds every template that the server can serve. The Store keeps the shared configuration in step
// with its ConfigMap, and the Library adds each team's own templates.
package templates

import (
	"cmp"
	"fmt"
	"sync"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// Template is a catalogue entry, and the engine that renders it.
type Template struct {
	Engine *engine.Engine
	// Entry is nil for a team's template that has nothing to run yet.
	Entry *catalog.Entry
	// Record is nil for a template of the shared catalogue.
	Record *apis.TeamTemplate
	// Warnings are those of the dry run. Only a template that a write returns has any.
	Warnings finding.List

	// base is the shared configuration that a team's template was compiled against, and object is its ConfigMap.
	base   *Loaded
	object *corev1.ConfigMap
	// lintErrors lints a team's template on first use.
	lintErrors func() finding.List
}

// Name returns the template's name.
func (t *Template) Name() string {
	if t.Record != nil {
		return t.Record.Name
	}
	return t.Entry.Name
}

// Identity tells the template from every other, and from an earlier one of its name.
func (t *Template) Identity() string {
	if t.Record != nil {
		return string(t.object.UID)
	}
	return manifest.LabelValue(t.Entry.Name)
}

// Owner returns a reference to the template's ConfigMap, for objects that must be deleted with it.
func (t *Template) Owner() metav1.OwnerReference {
	return metav1.OwnerReference{APIVersion: "v1", Kind: "ConfigMap", Name: t.object.Name, UID: t.object.UID}
}

// At returns the template as one of its builds has it.
func (t *Template) At(idOrTag string) (*Template, error) {
	if t.Record == nil {
		return nil, fmt.Errorf("tag %s of the shared template %q %w", finding.Quote(idOrTag), t.Name(), ErrNotFound)
	}
	build, err := FindReadyBuild(t.Record, idOrTag)
	if err != nil {
		return nil, err
	}
	if build.ID == t.Record.Serving {
		return t, nil
	}
	other := *t
	if err := other.compile(build.Entry); err != nil {
		return nil, err
	}
	return &other, nil
}

// compile sets the engine and the entry of a team's template. The entry is nil before the first build is ready.
func (t *Template) compile(entry []byte) error {
	t.Engine = t.base.Engine
	t.Entry = nil
	t.lintErrors = func() finding.List { return nil }
	if entry == nil {
		return nil
	}
	derived, findings := t.base.withRecord(t.Record, entry)
	if derived == nil {
		return findings.Err()
	}
	t.Engine = derived
	t.Entry = derived.Catalog().Entries[0]
	t.lintErrors = sync.OnceValue(func() finding.List { return derived.Lint().Only(finding.Error) })
	return nil
}

// hasUnrenderablePool is false for a template that the policies refuse, which is to have no members.
func (t *Template) hasUnrenderablePool() bool {
	return t.Entry.Pool.Capacity() > 0 && t.Engine.Pools(t.Entry) == nil && t.Engine.EntryErrors(t.Entry) == nil
}

// Problem returns the first error in a team's template, or "".
func (t *Template) Problem() string {
	errs := t.lintErrors()
	if len(errs) == 0 {
		return ""
	}
	return errs[0].String()
}

func oldestFirst(a, b *Template) int {
	return cmp.Or(a.Record.CreatedAt.Compare(b.Record.CreatedAt), cmp.Compare(a.object.Name, b.object.Name))
}
