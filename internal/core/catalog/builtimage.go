package catalog

import (
	"regexp"
	"strings"
	"sync"
)

// BuiltImage is a reference that may lead to what a team has built or uploaded. It leaves out the registry, because a
// host has many spellings, and mirrors.
type BuiltImage struct {
	// owner is the team's folder. It is empty for an image ID, which finds any image that the node holds.
	owner string
	// path starts at that folder, and has the tag and the digest.
	path string
}

var builtImagePattern = sync.OnceValue(func() *regexp.Regexp {
	const (
		inTeamFolder = `(?:^|[^-\w.])((` + teamFolder + `)/[-\w./:@]*)`
		imageID      = `(?:^|[^-\w./@])(sha256:[0-9a-f]+)`
	)
	return regexp.MustCompile(inTeamFolder + "|" + imageID)
})

// BuiltImagesIn returns those that a reference, or any other text, names.
func BuiltImagesIn(text string) []BuiltImage {
	// Every image of every request comes here, and most can do without the regular expression.
	if !strings.Contains(text, "team-") && !strings.Contains(text, "sha256:") {
		return nil
	}
	var images []BuiltImage
	for _, groups := range builtImagePattern().FindAllStringSubmatch(text, -1) {
		images = append(images, BuiltImage{owner: groups[2], path: strings.TrimRight(groups[1]+groups[3], ":@")})
	}
	return images
}

// String returns the reference from the team's folder on.
func (i BuiltImage) String() string { return i.path }

// IsID reports whether the reference is an image ID, whose owner nobody can tell.
func (i BuiltImage) IsID() bool { return i.owner == "" }

// BelongsTo reports whether the image is in a team's folder. Someone who has no team owns none.
func (i BuiltImage) BelongsTo(team string) bool {
	return team != "" && "/"+i.owner+"/" == TeamRepository("", team)
}

// SameOwner reports whether two images are in one team's folder.
func (i BuiltImage) SameOwner(other BuiltImage) bool { return !i.IsID() && i.owner == other.owner }

// IsNamedBy reports whether another reference is to this image, or to its whole repository.
func (i BuiltImage) IsNamedBy(other BuiltImage) bool {
	rest, found := strings.CutPrefix(i.path, other.path)
	return found && (rest == "" || rest[0] == ':' || rest[0] == '@')
}
