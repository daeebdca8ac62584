package templates

import (
	"bytes"
	"encoding/json"
	"regexp"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

// withRecord returns the engine for one of the entries in a team's record.
func (l *Loaded) withRecord(record *apis.TeamTemplate, entry []byte) (*engine.Engine, finding.List) {
	// Any entry but the record's own is a build's.
	isFromBuild := record.Serving != "" || !bytes.Equal(entry, record.Entry)
	if record.GetsDaemon {
		entry = withDaemon(l.Engine, entry, record.Serving != "")
	}
	compiled, findings := l.With(record.Team, entry)
	if compiled != nil && isFromBuild {
		compiled = compiled.FromBuild()
	}
	return compiled, findings
}

// withDaemon gives a team's entry the built-in daemon, unless the entry says otherwise. This happens when the entry
// is read, because the choice depends on the shared template that it may be built on.
func withDaemon(shared *engine.Engine, stored []byte, isBuilt bool) []byte {
	var entry manifest.Object
	if err := json.Unmarshal(stored, &entry); err != nil {
		return stored // The catalogue's reader says what is wrong.
	}
	if entry["envd"] != nil || !suitsDaemon(shared, entry) {
		return stored
	}
	entry["envd"] = apis.EnvdBuiltin
	parent := shared.Catalog().Named(manifest.Text(entry, "templateRef"))
	inheritsWorkdir := parent != nil && parent.Workdir != ""
	if isBuilt && entry["workdir"] == nil && !inheritsWorkdir {
		entry["workdir"] = apis.ContainerWorkdir // That is where the build's WORKDIR steps have left it.
	}
	return manifest.JSON(entry)
}

// ownDaemon finds E2B's daemon in a command.
var ownDaemon = regexp.MustCompile(`\benvd\b`)

// suitsDaemon reports whether an entry's sandboxes still run what they should with sandbox-init as their daemon.
func suitsDaemon(shared *engine.Engine, entry manifest.Object) bool {
	if ownDaemon.Match(manifest.JSON(entry["warmProcesses"])) {
		return false // It would find its port taken, and end the container.
	}
	isSupervised := entry["warmProcesses"] != nil
	parent := shared.Catalog().Named(manifest.Text(entry, "templateRef"))
	if parent == nil {
		return isSupervised
	}
	if parent.Envd == apis.EnvdExternal && parent.Cmd != "" {
		return false // The command starts a daemon of its own, on the same port.
	}
	if isSupervised || parent.Envd == apis.EnvdBuiltin {
		return true
	}
	if parent.Cmd == "" {
		return false // The image's entry point is expected to run.
	}
	// The parent's pod may have a probe that sandbox-init cannot take over.
	draft, _ := shared.Draft(sandbox.Request{
		Namespace: "default",
		Template:  parent.Name,
		Image:     manifest.Text(entry, "image"),
		Envd:      apis.EnvdBuiltin,
	})
	return draft != nil
}
