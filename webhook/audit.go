package webhook

import (
	"cmp"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/stub"
	"helm-sandbox/internal/server/audit"
)

// describeDenial is for a webhook that another follows: only the last one knows that a request was allowed.
func describeDenial(r review, denied bool) (audit.Entry, bool) {
	if !denied {
		return audit.Entry{}, false
	}
	return describeSandbox(r, denied)
}

func describeSandbox(r review, denied bool) (audit.Entry, bool) {
	if !denied && !stub.Expanded(r.object) {
		return audit.Entry{}, false
	}
	annotations := manifest.Strings(r.object, "metadata", "annotations")
	entry := newEntry(audit.UpdateSandbox, r)
	entry.Template = cmp.Or(annotations[apis.RequestTemplate],
		manifest.Text(r.object, "metadata", "labels", apis.LabelTemplate))
	if r.old == nil {
		entry.Action = audit.CreateSandbox
	}
	if r.old == nil && !denied && !r.dryRun {
		entry.Detail = annotations[apis.AnnotationStart]
		if annotations[apis.AnnotationRestored] != "" {
			entry.Detail = "restored"
		}
	}
	return entry, true
}

func describeConfig(r review, _ bool) (audit.Entry, bool) {
	if !changesData(r) {
		return audit.Entry{}, false
	}
	entry := newEntry(audit.ChangeConfig, r)
	if manifest.Text(r.object, "metadata", "name") == apis.CheckedConfigName {
		entry.Detail = "dry run"
	}
	entry.Detail = cmp.Or(entry.Detail, "revision "+config.Revision(manifest.Strings(r.object, "data")))
	return entry, true
}

func newEntry(action audit.Action, r review) audit.Entry {
	meta := manifest.Map(r.object, "metadata")
	entry := audit.Entry{
		Action: action,
		User:   r.caller.User.Username,
		Object: r.caller.Namespace + "/" + cmp.Or(manifest.Text(meta, "name"), manifest.Text(meta, "generateName")),
	}
	if r.dryRun {
		entry.Detail = "dry run"
	}
	return entry
}
