package mcp

import (
	"context"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/fairshare"
)

type templateInfo struct {
	Name        string `json:"name"`
	Description string `json:"description,omitempty"`
	Image       string `json:"image,omitempty"`
	Pattern     string `json:"pattern,omitempty" jsonschema:"If set, ask for a name that matches this expression."`
	HasDaemon   bool   `json:"hasDaemon" jsonschema:"Whether the tools for commands and files work in its sandboxes."`
}

type templateList struct {
	Templates []templateInfo `json:"templates"`
	Note      string         `json:"note,omitempty"`
}

func (b *Backend) listTemplates(ctx context.Context, c *call, _ struct{}) (templateList, error) {
	if err := fairshare.Switch(ctx, fairshare.Lists, 0); err != nil {
		return templateList{}, err
	}
	visible, err := b.Library.Visible(ctx, c.caller.Team)
	if err != nil {
		return templateList{}, err
	}
	var runnable []templateInfo
	for _, template := range visible {
		entry := template.Summary()
		if entry == nil {
			continue
		}
		runnable = append(runnable, templateInfo{
			Name:        template.Name(),
			Description: entry.Description,
			Image:       entry.Image,
			Pattern:     entry.Pattern,
			HasDaemon:   entry.Envd == apis.EnvdBuiltin || entry.Envd == apis.EnvdExternal,
		})
	}
	kept, note := cutList(runnable, "The others can still be used by name.")
	return templateList{Templates: kept, Note: note}, nil
}
