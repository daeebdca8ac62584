package catalog

import (
	"regexp"
	"strings"

	"helm-sandbox/internal/core/manifest"
)

// maxTeamNameInPath bounds the readable part of a team's path. The digest after it keeps teams apart.
const maxTeamNameInPath = 30

// teamFolder matches the last part of every TeamRepository.
const teamFolder = `team-(?:[-a-z0-9]+-)?[0-9a-f]{16}`

// PathPart returns a name as a legal part of a repository's path.
func PathPart(name string) string {
	isSeparator := func(r rune) bool { return (r < 'a' || r > 'z') && (r < '0' || r > '9') }
	words := strings.FieldsFunc(strings.ToLower(name), isSeparator)
	return strings.Join(words, "-")
}

// TeamRepository returns the path in the build registry that holds all of a team's images, and no others.
func TeamRepository(registry, team string) string {
	name := PathPart(team[:min(len(team), maxTeamNameInPath)])
	readable := strings.TrimSuffix("team-"+name, "-")
	digest := manifest.Hash(map[string]string{"team": team})
	return registry + "/" + readable + "-" + digest + "/"
}

// TeamPart returns the part of an image's name that marks it as a team's, or "".
func TeamPart(image string) string {
	return regexp.MustCompile("/" + teamFolder + "/").FindString(image)
}
