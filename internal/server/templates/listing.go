package templates

import (
	"encoding/json"

	"github.com/google/uuid"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/convert"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

// Listing is what lists show of a template. It is all that a replica keeps of a team's template that is not in use.
type Listing struct {
	// Record is nil for a template of the shared catalogue.
	Record *apis.TeamTemplate

	// object is the ConfigMap of a team's template.
	object *stored
	// entry is set for a compiled template, and summary for one that is not.
	entry   *catalog.Entry
	summary *Summary
}

// Summary describes the sandboxes of a template, with what it inherits.
type Summary struct {
	Description string
	Image       string
	Pattern     string
	Aliases     []string
	Envd        apis.EnvdMode
	// Resources include the defaults.
	Resources apis.Resources
	// ContentID is a UUID that follows from the entry's content.
	ContentID string
	// Sandbox0Spec is the spec as it was sent, or else the entry in that form.
	Sandbox0Spec json.RawMessage
}

// Summary returns nil for a team's template that has nothing to run.
func (l *Listing) Summary() *Summary {
	if l.entry == nil {
		return l.summary
	}
	// The text comes from the decoded fields, which share no memory with the entry's document.
	summary := &Summary{
		Description: l.entry.Description,
		Image:       l.entry.Image,
		Pattern:     l.entry.Pattern,
		Aliases:     l.entry.Aliases,
		Envd:        l.entry.Envd,
		Resources:   sandbox.ResourcesOf(&l.entry.Template, false),
		ContentID:   uuid.NewSHA1(uuid.Nil, manifest.JSON(l.entry.Data)).String(),
	}
	if l.Record != nil && l.Record.Spec != nil {
		summary.Sandbox0Spec = l.Record.Spec
	} else {
		summary.Sandbox0Spec = manifest.JSON(convert.ToSandbox0(&l.entry.Template))
	}
	return summary
}

// detached returns a copy that does not keep the compiled entry in memory.
func (l *Listing) detached() *Listing {
	return &Listing{Record: l.Record, object: l.object, summary: l.Summary()}
}

// Name returns the template's name.
func (l *Listing) Name() string {
	if l.Record != nil {
		return l.Record.Name
	}
	return l.entry.Name
}

// Identity tells the template from every other, and from an earlier one of its name.
func (l *Listing) Identity() string {
	if l.Record != nil {
		return string(l.object.UID)
	}
	return manifest.LabelValue(l.entry.Name)
}

// Owner returns a reference to the template's ConfigMap, for objects that must be deleted with it.
func (l *Listing) Owner() metav1.OwnerReference {
	return metav1.OwnerReference{APIVersion: "v1", Kind: "ConfigMap", Name: l.object.Name, UID: l.object.UID}
}
