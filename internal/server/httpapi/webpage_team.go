package httpapi

import (
	"net/http"
	"slices"
	"time"

	"helm-sandbox/internal/server/checkpoints"
	"helm-sandbox/internal/server/poolhistory"
)

type checkpointSummary struct {
	ID       string    `json:"id"`
	Name     string    `json:"name"`
	Sandbox  string    `json:"sandbox"`
	Template string    `json:"template"`
	Taken    time.Time `json:"taken"`
	// Size is compressed, and in bytes.
	Size int64 `json:"size"`
}

// listCheckpoints lists the team's checkpoints, the latest first.
func (s *Server) listCheckpoints(c *call) error {
	all, err := s.Checkpoints.List(c.Context(), c.checkpointOwner())
	if err != nil {
		return err
	}
	slices.SortFunc(all, func(a, b *checkpoints.Checkpoint) int { return b.Taken.Compare(a.Taken) })
	return reply(c, http.StatusOK, mapSlice(all, func(one *checkpoints.Checkpoint) checkpointSummary {
		return checkpointSummary{one.ID, one.Name, one.Sandbox, one.Template, one.Taken, one.Layer.Size}
	}))
}

type poolHistory struct {
	Pool    string               `json:"pool"`
	Minutes []poolhistory.Minute `json:"minutes"`
}

// getPoolHistory gives the last hour of each pool that the overview shows.
func (s *Server) getPoolHistory(c *call) error {
	visible, report, err := s.visibleTemplates(c)
	if err != nil {
		return err
	}
	histories := []poolHistory{}
	for _, template := range visible {
		for _, pool := range s.visiblePools(template, c.caller.Team, report) {
			histories = append(histories, poolHistory{Pool: pool.Key, Minutes: orEmpty(s.PoolHistory.Of(pool.Key))})
		}
	}
	return reply(c, http.StatusOK, histories)
}
