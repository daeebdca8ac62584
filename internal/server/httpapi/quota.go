package httpapi

import "net/http"

// getQuota tells the caller's team what it uses, and its limits. An admin's key sees no other team either.
func (s *Server) getQuota(c *call) error {
	ledger := s.Sandboxes.Quota
	if err := ledger.WaitForMeters(c.Context()); err != nil {
		return err
	}
	return reply(c, http.StatusOK, ledger.Report(c.caller.Team))
}
