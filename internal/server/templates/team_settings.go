package templates

import "helm-sandbox/internal/core/team"

// Quota returns a team's quota under the revision in force. It is nil before the first revision has loaded, when
// the server takes no requests.
func (s *Store) Quota(name string) team.Quota {
	loaded := s.Current()
	if loaded == nil {
		return nil
	}
	return loaded.Team(name).Quota
}
