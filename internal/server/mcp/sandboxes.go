package mcp

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"
	"time"

	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/fairshare"
	"helm-sandbox/internal/server/sandboxes"
)

const (
	defaultTemplate       = "base"
	defaultTimeoutSeconds = 1800
	maxTimeoutSeconds     = 86400
)

// sandboxRef is the argument by which a tool names a sandbox.
type sandboxRef struct {
	Sandbox string `json:"sandbox" jsonschema:"The sandbox's ID."`
}

type sandboxInfo struct {
	ID        string            `json:"id"`
	Template  string            `json:"template"`
	Status    string            `json:"status"`
	CreatedAt time.Time         `json:"createdAt"`
	EndsAt    time.Time         `json:"endsAt,omitzero"`
	Metadata  map[string]string `json:"metadata,omitempty"`
}

func newSandboxInfo(found *sandboxes.Sandbox) sandboxInfo {
	info := sandboxInfo{
		ID:        found.ID,
		Template:  found.Template,
		Status:    found.Status,
		CreatedAt: found.Created,
		Metadata:  found.Metadata,
	}
	if found.HasEnd() {
		info.EndsAt = found.End(found.Created)
	}
	return info
}

type createInput struct {
	Template       string            `json:"template,omitempty" jsonschema:"One of list_templates. Default: base."`
	TimeoutSeconds int               `json:"timeoutSeconds,omitempty" jsonschema:"Its lifetime. The default is 1800."`
	Envs           map[string]string `json:"envs,omitempty" jsonschema:"Environment variables for every command."`
	Metadata       map[string]string `json:"metadata,omitempty" jsonschema:"Labels by which to list it later."`
	IdempotencyKey string            `json:"idempotencyKey,omitempty" jsonschema:"A retry with it gets the same one."`
}

func (b *Backend) createSandbox(ctx context.Context, c *call, in createInput) (sandboxInfo, error) {
	template := cmp.Or(in.Template, defaultTemplate)
	c.log.Template = template
	timeout, err := numberInRange("timeoutSeconds", in.TimeoutSeconds, defaultTimeoutSeconds, maxTimeoutSeconds)
	if err != nil {
		return sandboxInfo{}, err
	}
	request := sandbox.Request{Template: template, Timeout: strconv.Itoa(timeout), Env: in.Envs, Metadata: in.Metadata}
	request.IdempotencyKey = cmp.Or(in.IdempotencyKey, c.header(sandboxes.IdempotencyHeader))
	request.Impatient = true
	created, err := b.Sandboxes.Create(ctx, c.caller, request)
	if failed, ok := errors.AsType[*sandboxes.StartError](err); ok {
		c.log.Object = b.Sandboxes.NamespaceOf(c.caller.Team) + "/" + failed.Name
	}
	if err != nil {
		return sandboxInfo{}, err
	}
	c.noteSandbox(created)
	c.log.Detail = created.LogDetail()
	return newSandboxInfo(created), nil
}

// header returns a header of the HTTP request that carried a call.
func (c *call) header(name string) string {
	if c.request.Extra == nil {
		return ""
	}
	return c.request.Extra.Header.Get(name)
}

type listSandboxesInput struct {
	Metadata map[string]string `json:"metadata,omitempty" jsonschema:"List only those that have all of these labels."`
}

type sandboxList struct {
	Sandboxes []sandboxInfo `json:"sandboxes"`
	Note      string        `json:"note,omitempty"`
}

func (b *Backend) listSandboxes(ctx context.Context, c *call, in listSandboxesInput) (sandboxList, error) {
	if err := fairshare.Switch(ctx, fairshare.Lists, 0); err != nil {
		return sandboxList{}, err
	}
	owned, err := b.Sandboxes.List(ctx, c.caller)
	if err != nil {
		return sandboxList{}, err
	}
	var matches []sandboxInfo
	for _, found := range owned {
		if hasAll(found.Metadata, in.Metadata) {
			matches = append(matches, newSandboxInfo(found))
		}
	}
	slices.SortStableFunc(matches, func(a, b sandboxInfo) int { return b.CreatedAt.Compare(a.CreatedAt) })
	kept, note := cutList(matches, "Give metadata to narrow it.")
	return sandboxList{Sandboxes: kept, Note: note}, nil
}

func hasAll(metadata, wanted map[string]string) bool {
	for key, want := range wanted {
		value, exists := metadata[key]
		if !exists || value != want {
			return false
		}
	}
	return true
}

type deleteResult struct {
	Deleted string `json:"deleted"`
}

func (b *Backend) deleteSandbox(ctx context.Context, c *call, in sandboxRef) (deleteResult, error) {
	found, err := b.findSandbox(ctx, c, in)
	if err != nil {
		return deleteResult{}, err
	}
	return deleteResult{Deleted: found.ID}, b.Sandboxes.Delete(ctx, found)
}

// findSandbox returns a sandbox of the caller's. Another team's is not found.
func (b *Backend) findSandbox(ctx context.Context, c *call, ref sandboxRef) (*sandboxes.Sandbox, error) {
	found, err := b.Sandboxes.Get(ctx, c.caller, ref.Sandbox)
	if err != nil {
		return nil, err
	}
	c.noteSandbox(found)
	return found, nil
}

// noteSandbox names the sandbox that a call acts on, for the log.
func (c *call) noteSandbox(found *sandboxes.Sandbox) {
	c.log.Object = found.Object.Namespace + "/" + found.Object.Name
	c.log.Template = found.Template
}
