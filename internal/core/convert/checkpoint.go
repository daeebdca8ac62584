package convert

import (
	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
)

// readPersistentContents reports whether a pause must keep anything that ours can: a frozen sandbox keeps its memory,
// and a stored one its files. The depth is chosen at each pause, so a template needs only the built-in daemon.
func readPersistentContents(list field) bool {
	var persists, keepsAddress bool
	for _, item := range list.items() {
		switch item.text() {
		case "filesystem", "memory":
			persists = true
		case "ip":
			keepsAddress = true
		default:
			item.drop("give filesystem, memory or ip")
		}
	}
	const hint = "a sandbox keeps its address only while it is frozen; reach it through the API, by its ID"
	switch {
	case keepsAddress && persists:
		list.report(finding.Warnf(ruleNotImported, "ip in %s is not carried over", list.path), hint)
	case keepsAddress:
		list.drop(hint)
	}
	return persists
}

// useDaemon gives a template the built-in daemon, which checkpoints and pauses need. The warning goes to a field of the
// object that asks for those.
func (t *importedTemplate) useDaemon(asker field) {
	if t.Envd == apis.EnvdBuiltin {
		return
	}
	t.Envd = apis.EnvdBuiltin
	if t.Cmd == "" && t.Image != "" {
		const message = "%s gets envd: builtin for its checkpoints, so its image's entry point does not run"
		asker.report(finding.Warnf(ruleNotImported, message, finding.Quote(t.Name)), "give the program as cmd")
	}
}

// deriveForCheckpoint adds a child template for a pool whose members start from a checkpoint, since the parent's own
// sandboxes do not.
func (im *Importer) deriveForCheckpoint(parent *importedTemplate, pool importedPool) *importedTemplate {
	child := &importedTemplate{nameField: pool.name, refField: pool.ref, mainContainerName: parent.mainContainerName}
	child.Name = pool.name.literalText()
	child.Description = "Imported from the " + kindSet + " " + child.Name + "."
	child.TemplateRef = parent.Name
	child.CheckpointRef.Name = pool.checkpoint.literalText()
	child.Envd = apis.EnvdBuiltin
	im.templates = append(im.templates, child)
	if im.firstNamed[child.Name] == nil {
		im.firstNamed[child.Name] = child
	}
	return child
}
