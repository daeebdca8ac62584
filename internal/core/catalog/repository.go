package catalog

import (
	"regexp"
	"strings"

	"helm-sandbox/internal/core/manifest"
)

// PathPart returns a name as a legal part of a repository's path.
func PathPart(name string) string {
	words := strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return (r < 'a' || r > 'z') && (r < '0' || r > '9') })
	return strings.Join(words, "-")
}

// TeamRepository returns the path in the build registry under which all that is a team's lies, and nothing else.
func TeamRepository(registry, team string) string {
	readable := PathPart(team[:min(len(team), 30)])
	return registry + "/" + strings.TrimSuffix("team-"+readable, "-") + "-" + manifest.Hash(map[string]string{"team": team}) + "/"
}

// TeamPart returns the part of an image's name that marks it as a team's, or "".
func TeamPart(image string) string {
	return regexp.MustCompile(`/team-([-a-z0-9]+-)?[0-9a-f]{16}/`).FindString(image)
}
