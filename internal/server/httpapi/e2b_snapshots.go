package httpapi

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/server/audit"
	"helm-sandbox/internal/server/checkpoints"
)

// A snapshot is E2B's word for a checkpoint of a team's. Its clients create from it, and delete it, as a template.

const maxSnapshotPageSize = 100

type createSnapshotBody struct {
	Name string `json:"name"`
}

type e2bSnapshot struct {
	SnapshotID string   `json:"snapshotID"`
	Names      []string `json:"names"`
}

func newE2BSnapshot(checkpoint *checkpoints.Checkpoint) e2bSnapshot {
	snapshot := e2bSnapshot{SnapshotID: checkpoint.ID, Names: []string{}}
	if checkpoint.Name != checkpoint.ID {
		snapshot.Names = []string{checkpoint.Name}
	}
	return snapshot
}

func (c *call) checkpointOwner() checkpoints.Owner { return checkpoints.Owner{Team: c.caller.Team} }

func (s *Server) createSnapshot(c *call) error {
	body, err := decodeBody[createSnapshotBody](c, finding.MaxRequestSize)
	if err != nil {
		return err
	}
	found, err := s.findSandbox(c)
	if err != nil {
		return err
	}
	if s.isTemplateName(c, body.Name) {
		return statusErrorf(http.StatusConflict,
			"%s names a template, which would hide the snapshot; choose another name", finding.Quote(body.Name))
	}
	checkpoint, err := s.Sandboxes.TakeCheckpoint(c.Context(), found, body.Name)
	if err != nil {
		return err
	}
	c.log.Detail = checkpoint.Name
	return reply(c, http.StatusCreated, newE2BSnapshot(checkpoint))
}

// isTemplateName reports whether a name means a shared template or the caller's own. Those come before a snapshot.
func (s *Server) isTemplateName(c *call, name string) bool {
	if name == "" {
		return false
	}
	template, err := s.Library.Find(c.Context(), c.caller.Team, s.e2bTemplateID(c, name))
	return err == nil && (template.Record == nil || template.Record.Team == c.caller.Team)
}

func (s *Server) listSnapshots(c *call) error {
	query := c.URL.Query()
	limit, err := wholeNumber(query, "limit", maxSnapshotPageSize)
	if err != nil {
		return err
	}
	limit = min(max(1, limit), maxSnapshotPageSize)
	nextToken, err := nextTokenOf(query)
	if err != nil {
		return err
	}
	all, err := s.Checkpoints.List(c.Context(), c.checkpointOwner())
	if err != nil {
		return err
	}
	selected := slices.DeleteFunc(all, func(checkpoint *checkpoints.Checkpoint) bool {
		followsToken := nextToken == "" || snapshotSortKey(checkpoint) < nextToken
		return !followsToken ||
			!isEmptyOrOneOf(query.Get("sandboxID"), checkpoint.SandboxID, checkpoint.Sandbox) ||
			!isEmptyOrOneOf(query.Get("name"), checkpoint.ID, checkpoint.Name)
	})
	slices.SortFunc(selected, func(a, b *checkpoints.Checkpoint) int {
		return strings.Compare(snapshotSortKey(b), snapshotSortKey(a))
	})
	if len(selected) > limit {
		selected = selected[:limit]
		c.writer.Header().Set(headerNextToken, snapshotSortKey(selected[limit-1]))
	}
	return reply(c, http.StatusOK, mapSlice(selected, newE2BSnapshot))
}

func isEmptyOrOneOf(filter string, values ...string) bool {
	return filter == "" || slices.Contains(values, filter)
}

// snapshotSortKey has the form of a sandbox's sortKey.
func snapshotSortKey(checkpoint *checkpoints.Checkpoint) string {
	return fmt.Sprintf("%020d%s", checkpoint.Taken.UnixNano(), checkpoint.ID)
}

// removeSnapshot deletes the team's snapshot that the path names. If there is none, it returns the error given.
func (s *Server) removeSnapshot(c *call, otherwise error) error {
	err := s.Checkpoints.Delete(c.Context(), c.checkpointOwner(), c.PathValue("id"))
	if errors.Is(err, checkpoints.ErrNotFound) {
		return otherwise
	}
	c.log.Action = audit.DeleteCheckpoint
	c.log.Template = ""
	return err
}
