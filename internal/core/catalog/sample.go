package catalog

import (
	"maps"
	"regexp/syntax"
	"slices"
	"strings"
	"unicode"

	"helm-sandbox/internal/core/manifest"
)

// Samples makes up a few different IDs that the pattern matches, likely ones first. Lint renders
// them, and asks whether an earlier template would take them all.
func (p *Pattern) Samples() []string {
	tree, err := syntax.Parse(p.re.String(), syntax.Perl)
	if err != nil {
		return nil
	}
	var samples []string
	for variant, letters := range []string{"a1", "1a", "z9", "-._9z", "Z/_"} {
		var id strings.Builder
		sample(&id, tree, variant, letters)
		if p.re.MatchString(id.String()) && !slices.Contains(samples, id.String()) && id.Len() > 0 {
			samples = append(samples, id.String())
		}
	}
	return samples
}

func sample(id *strings.Builder, re *syntax.Regexp, variant int, letters string) {
	times := 1
	switch re.Op {
	case syntax.OpLiteral:
		text := string(re.Rune)
		if re.Flags&syntax.FoldCase != 0 && variant < 4 {
			text = strings.ToLower(text)
		}
		id.WriteString(text)
	case syntax.OpAnyChar, syntax.OpAnyCharNotNL:
		id.WriteByte(letters[0])
	case syntax.OpCharClass:
		id.WriteRune(pick(re.Rune, letters))
	case syntax.OpAlternate:
		sample(id, re.Sub[variant%len(re.Sub)], variant, letters)
		return
	case syntax.OpStar, syntax.OpQuest:
		times = 1 - variant%2
	case syntax.OpPlus:
		times = 1 + variant
	case syntax.OpRepeat:
		times = re.Min
	default:
	}
	for ; times > 0 && id.Len() <= maxID; times-- {
		for _, sub := range re.Sub {
			sample(id, sub, variant, letters)
		}
	}
}

// pick returns the first of the letters that a character class holds, or else one of its own.
func pick(ranges []rune, letters string) rune {
	for _, r := range letters + "a1" {
		for bounds := range slices.Chunk(ranges, 2) {
			if bounds[0] <= r && r <= bounds[1] {
				return r
			}
		}
	}
	if len(ranges) == 0 {
		return unicode.ReplacementChar
	}
	return ranges[0]
}

// Admits reports whether a group can capture a character.
func (p *Pattern) Admits(group string, r rune) bool {
	tree, err := syntax.Parse(p.re.String(), syntax.Perl)
	return err == nil && admits(tree, group, r, false)
}

func admits(re *syntax.Regexp, group string, r rune, inside bool) bool {
	inside = inside || re.Op == syntax.OpCapture && re.Name == group
	switch re.Op {
	case syntax.OpAnyChar, syntax.OpAnyCharNotNL:
		return inside
	case syntax.OpCharClass:
		return inside && pick(re.Rune, string(r)) == r
	case syntax.OpLiteral:
		return inside && slices.Contains(re.Rune, r)
	default:
		return slices.ContainsFunc(re.Sub, func(sub *syntax.Regexp) bool { return admits(sub, group, r, inside) })
	}
}

// SampleImage returns the entry's image as some ID would give it.
func (e *Entry) SampleImage() string {
	pattern, err := e.Matcher()
	if e.Pattern == "" || err != nil {
		return e.Image
	}
	for _, id := range append(slices.Sorted(maps.Keys(e.Examples)), pattern.Samples()...) {
		if match, ok := e.Match(id); ok {
			if _, err := manifest.ParseImage(match.Image); err == nil {
				return match.Image
			}
		}
	}
	captures := map[string]string{}
	for _, group := range pattern.Groups() {
		captures[group] = "a"
	}
	return FillImage(e.Image, captures)
}
