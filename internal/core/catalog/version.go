package catalog

import (
	"maps"
	"regexp"
	"regexp/syntax"
	"strings"
)

const (
	versionGroup = "version"
	// versionMarker stands in for the version. No ID that gives a valid image holds it.
	versionMarker    = "\x00"
	minDottedVersion = len("0.0")
)

// versionSplitter is a pattern in two halves, with which any part of an ID can be tried as the version.
type versionSplitter struct {
	// frame is the pattern with versionMarker as the content of its version group.
	frame *regexp.Regexp
	// version is what that group held.
	version *regexp.Regexp
}

// newVersionSplitter returns nil for an expression that has no version group.
func newVersionSplitter(expr string) *versionSplitter {
	tree, err := syntax.Parse(expr, syntax.Perl)
	if err != nil {
		return nil
	}
	group := findGroup(tree, versionGroup)
	if group == nil {
		return nil
	}
	version, err := regexp.Compile(`^(?:` + group.Sub[0].String() + `)$`)
	if err != nil {
		return nil
	}
	group.Sub[0] = &syntax.Regexp{Op: syntax.OpLiteral, Rune: []rune(versionMarker)}
	frame, err := regexp.Compile(tree.String())
	if err != nil {
		return nil
	}
	return &versionSplitter{frame: frame, version: version}
}

// findGroup returns the outermost group with a name, or nil.
func findGroup(tree *syntax.Regexp, name string) *syntax.Regexp {
	queue := []*syntax.Regexp{tree}
	for len(queue) > 0 {
		node := queue[0]
		if node.Op == syntax.OpCapture && node.Name == name {
			return node
		}
		queue = append(queue[1:], node.Sub...)
	}
	return nil
}

// splitAtLongest returns the captures for the longest dotted version in an ID, or nil if it has none. The match
// must not start after matchStart, which is where the pattern itself matched.
func (s *versionSplitter) splitAtLongest(id string, matchStart int) map[string]string {
	for length := len(id); length >= minDottedVersion; length-- {
		for start := 0; start+length <= len(id); start++ {
			if captures := s.splitAt(id, start, start+length, matchStart); captures != nil {
				return captures
			}
		}
	}
	return nil
}

// splitAt returns the captures if id[start:end] can be the version, and nil otherwise.
func (s *versionSplitter) splitAt(id string, start, end, matchStart int) map[string]string {
	version := id[start:end]
	if !startsWithDottedNumber(version) || !s.version.MatchString(version) {
		return nil
	}
	marked := id[:start] + versionMarker + id[end:]
	indexes := s.frame.FindStringSubmatchIndex(marked)
	if indexes == nil || indexes[0] > matchStart {
		return nil
	}
	captures := namedCaptures(s.frame, marked, indexes)
	if captures[versionGroup] != versionMarker {
		return nil
	}
	captures[versionGroup] = version
	// The version group may have groups of its own.
	maps.Copy(captures, namedCaptures(s.version, version, s.version.FindStringSubmatchIndex(version)))
	return captures
}

// startsWithDottedNumber reports whether a text starts with digits, a dot and another digit.
func startsWithDottedNumber(text string) bool {
	afterDigits := strings.TrimLeft(text, "0123456789")
	if len(afterDigits) == len(text) {
		return false
	}
	afterDot, hasDot := strings.CutPrefix(afterDigits, ".")
	return hasDot && afterDot != "" && afterDot[0] >= '0' && afterDot[0] <= '9'
}
