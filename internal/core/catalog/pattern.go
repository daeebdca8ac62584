package catalog

import (
	"regexp"
	"strings"
	"sync"
)

// Pattern is a dynamic template's regular expression, with one refinement. Where an ID can be split in several
// ways, the longest version that starts with a dotted number wins. So (?P<name>.+)\.(?P<version>.+) splits
// python.3.11 into python and 3.11, where the expression alone would give python.3 and 11.
type Pattern struct {
	re *regexp.Regexp
	// splitter returns nil if the pattern has no version group. It is made on first use.
	splitter func() *versionSplitter
}

// CompilePattern compiles a pattern.
func CompilePattern(expr string) (*Pattern, error) {
	re, err := regexp.Compile(expr)
	if err != nil {
		return nil, err
	}
	splitter := sync.OnceValue(func() *versionSplitter { return newVersionSplitter(expr) })
	return &Pattern{re: re, splitter: splitter}, nil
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
	indexes := p.re.FindStringSubmatchIndex(id)
	if indexes == nil {
		return nil
	}
	if splitter := p.splitter(); splitter != nil {
		if captures := splitter.splitAtLongest(id, indexes[0]); captures != nil {
			return captures
		}
	}
	return namedCaptures(p.re, id, indexes)
}

// namedCaptures returns the text of each named group. A group that took no part in the match is empty, unless
// another group of the same name did.
func namedCaptures(re *regexp.Regexp, text string, indexes []int) map[string]string {
	captures := map[string]string{}
	for i, name := range re.SubexpNames() {
		if name == "" {
			continue
		}
		start := indexes[2*i]
		if start >= 0 {
			captures[name] = text[start:indexes[2*i+1]]
			continue
		}
		if _, seen := captures[name]; !seen {
			captures[name] = ""
		}
	}
	return captures
}
