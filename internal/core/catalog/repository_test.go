package catalog_test

import (
	"strings"
	"testing"

	"helm-sandbox/internal/core/catalog"
)

// Built images are stored under these paths, so they must never change.
func TestEachTeamHasARepositoryOfItsOwn(t *testing.T) {
	for _, tc := range []struct{ team, want string }{
		{"ml-ops", "/team-ml-ops-645175785d915cac/"},
		{"ML Ops!", "/team-ml-ops-86bb31742e3a3b43/"},
		{"研究", "/team-3bb4149f80cb86eb/"},
		{strings.Repeat("a", 40), "/team-" + strings.Repeat("a", 30) + "-b0c3a6f8430dcb84/"},
	} {
		repository := catalog.TeamRepository("r.example", tc.team)
		if repository != "r.example"+tc.want {
			t.Errorf("%s: got %s, want r.example%s", tc.team, repository, tc.want)
		}
		if got := catalog.TeamPart(repository + "app:1"); got != tc.want {
			t.Errorf("%s: its images are marked by %q, want %q", tc.team, got, tc.want)
		}
	}
}

func TestAnImageThatOnlyLooksLikeATeamsIsNot(t *testing.T) {
	if got := catalog.TeamPart("r.example/team-tools/app:1"); got != "" {
		t.Errorf("got %q", got)
	}
}
