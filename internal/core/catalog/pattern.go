package catalog

import (
	"regexp"
	"regexp/syntax"
	"strings"
	"sync"
)

// Pattern is a dynamic template's regular expression, with one refinement: of the ways to split an
// ID, the one with the longest version that starts with a dotted number wins.
type Pattern struct {
	re *regexp.Regexp
	// split is the pattern in two halves, with which any one split can be tried.
	split func() (frame, version *regexp.Regexp)
}

// hole stands in for the version. No ID that gives a valid image holds it.
const hole = "\x00"

// CompilePattern compiles a pattern.
func CompilePattern(expr string) (*Pattern, error) {
	re, err := regexp.Compile(expr)
	if err != nil {
		return nil, err
	}
	return &Pattern{re: re, split: sync.OnceValues(func() (*regexp.Regexp, *regexp.Regexp) { return cutVersion(expr) })}, nil
}

// cutVersion returns the expression with a hole for its version group, and that group alone.
func cutVersion(expr string) (frame, version *regexp.Regexp) {
	tree, err := syntax.Parse(expr, syntax.Perl)
	if err != nil {
		return nil, nil
	}
	for queue := []*syntax.Regexp{tree}; len(queue) > 0; queue = append(queue[1:], queue[0].Sub...) {
		if node := queue[0]; node.Op == syntax.OpCapture && node.Name == "version" {
			version, _ = regexp.Compile(`^(?:` + node.Sub[0].String() + `)$`)
			node.Sub[0] = &syntax.Regexp{Op: syntax.OpLiteral, Rune: []rune(hole)}
			frame, _ = regexp.Compile(tree.String())
			break
		}
	}
	return frame, version
}

// Groups returns the names of the pattern's groups.
func (p *Pattern) Groups() []string {
	groups := []string{}
	for _, name := range p.re.SubexpNames() {
		if name != "" {
			groups = append(groups, name)
		}
	}
	return groups
}

// Match returns the named captures, or nil if the ID does not match.
func (p *Pattern) Match(id string) map[string]string {
	// A catalogue tries many patterns on each ID, and most fail on this.
	if prefix, _ := p.re.LiteralPrefix(); !strings.Contains(id, prefix) {
		return nil
	}
	plain := p.re.FindStringSubmatchIndex(id)
	if plain == nil {
		return nil
	}
	captures := named(p.re, id, plain)
	frame, version := p.split()
	if frame == nil || version == nil {
		return captures
	}
	for length := len(id); length >= len("0.0"); length-- {
		for start := 0; start+length <= len(id); start++ {
			candidate := id[start : start+length]
			if !startsDotted(candidate) || !version.MatchString(candidate) {
				continue
			}
			subject := id[:start] + hole + id[start+length:]
			if at := frame.FindStringSubmatchIndex(subject); at != nil && at[0] <= plain[0] {
				if split := named(frame, subject, at); split["version"] == hole {
					split["version"] = candidate
					return withInner(split, version, candidate)
				}
			}
		}
	}
	return captures
}

// withInner adds the captures of groups that lie inside the version's.
func withInner(captures map[string]string, version *regexp.Regexp, text string) map[string]string {
	for name, value := range named(version, text, version.FindStringSubmatchIndex(text)) {
		captures[name] = value
	}
	return captures
}

func named(re *regexp.Regexp, text string, at []int) map[string]string {
	captures := map[string]string{}
	for i, name := range re.SubexpNames() {
		if _, seen := captures[name]; name != "" && at[2*i] >= 0 {
			captures[name] = text[at[2*i]:at[2*i+1]]
		} else if name != "" && !seen {
			captures[name] = ""
		}
	}
	return captures
}

func startsDotted(text string) bool {
	rest := strings.TrimLeft(text, "0123456789")
	return len(rest) < len(text) && len(rest) > 1 && rest[0] == '.' && rest[1] >= '0' && rest[1] <= '9'
}
