// Package templates holds every template that the server can serve. The Store keeps the shared configuration in step
// with its ConfigMap, and the Library adds each team's own templates.
//
// A compiled template is many times the size of its text. So the Library keeps each team's template as a Listing, and
// keeps it compiled only while it has a pool, or is in a cache of bounded size.
package templates

import (
	"cmp"
	"fmt"

	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
)

// Template is a catalogue entry, and the engine that renders it.
type Template struct {
	Listing
	Engine *engine.Engine
	// Entry is nil for a team's template that has nothing to run yet.
	Entry *catalog.Entry
	// Warnings are those of the dry run. Only a template that a write returns has any.
	Warnings finding.List

	// base is the shared configuration that the template was compiled against.
	base *Loaded
	// buildID is empty unless the template was asked for by a build other than the one that it serves.
	buildID string
}

func sharedTemplate(base *Loaded, entry *catalog.Entry) *Template {
	return &Template{Listing: Listing{entry: entry}, Engine: base.Engine, Entry: entry, base: base}
}

// teamTemplate joins a stored template with the engine of one of its entries, which is nil if it has none yet.
func teamTemplate(base *Loaded, object *stored, compiled *engine.Engine) *Template {
	t := &Template{Listing: Listing{Record: object.record, object: object}, Engine: base.Engine, base: base}
	if compiled != nil {
		t.Engine = compiled
		t.Entry = compiled.Catalog().Entries[0]
		t.entry = t.Entry
	}
	return t
}

// at returns a template as one of its builds has it.
func (l *Library) at(t *Template, idOrTag string) (*Template, error) {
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
	compiled, err := l.compiled.get(origin{base: t.base, record: t.Record, build: build})
	if err != nil {
		return nil, err
	}
	atBuild := teamTemplate(t.base, t.object, compiled)
	atBuild.buildID = build.ID
	return atBuild, nil
}

// DiskSizeMB returns the size of the image of a template's build, or 0 if it has no build, or that is not known.
func (t *Template) DiskSizeMB() int64 {
	if t.Record == nil {
		return 0
	}
	build, err := FindReadyBuild(t.Record, cmp.Or(t.buildID, t.Record.Serving))
	if err != nil {
		return 0
	}
	return build.DiskSizeMB
}

// open compiles a stored template, unless it is compiled already.
func (l *Library) open(base *Loaded, object *stored) (*Template, error) {
	if object.err != nil {
		return nil, object.err
	}
	if object.record.Entry == nil {
		return teamTemplate(base, object, nil), nil
	}
	from := origin{base: base, record: object.record}
	if known := l.snapshot.Load().prepared(object.record.Team, object.record.Name); known.holds(from) {
		return teamTemplate(base, object, known.engine), nil
	}
	compiled, err := l.compiled.get(from)
	if err != nil {
		return nil, err
	}
	return teamTemplate(base, object, compiled), nil
}
