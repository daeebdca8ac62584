package catalog

import (
	"maps"
	"regexp/syntax"
	"slices"
	"strings"
	"unicode"

	"helm-sandbox/internal/core/manifest"
)

// sampler makes up one kind of text that a regular expression matches.
type sampler struct {
	// variant picks among alternatives, and decides how often to repeat.
	variant int
	// preferred lists the characters to try first where there is a choice.
	preferred string
	// upperCase writes case-insensitive literals as the parser keeps them, which is in upper case.
	upperCase bool
}

// samplers go from likely IDs to odd ones.
var samplers = []sampler{
	{variant: 0, preferred: "a1"},
	{variant: 1, preferred: "1a"},
	{variant: 2, preferred: "z9"},
	{variant: 3, preferred: "-._9z"},
	{variant: 4, preferred: "Z/_", upperCase: true},
}

// Samples makes up a few different IDs that the pattern matches, likely ones first. Lint renders
// them, and asks whether an earlier template would take them all.
func (p *Pattern) Samples() []string {
	tree, err := syntax.Parse(p.re.String(), syntax.Perl)
	if err != nil {
		return nil
	}
	var samples []string
	for _, s := range samplers {
		var b strings.Builder
		s.write(&b, tree)
		id := b.String()
		if id != "" && p.re.MatchString(id) && !slices.Contains(samples, id) {
			samples = append(samples, id)
		}
	}
	return samples
}

func (s sampler) write(id *strings.Builder, re *syntax.Regexp) {
	switch re.Op {
	case syntax.OpLiteral:
		text := string(re.Rune)
		if re.Flags&syntax.FoldCase != 0 && !s.upperCase {
			text = strings.ToLower(text)
		}
		id.WriteString(text)
	case syntax.OpAnyChar, syntax.OpAnyCharNotNL:
		id.WriteByte(s.preferred[0])
	case syntax.OpCharClass:
		id.WriteRune(pickFromClass(re.Rune, s.preferred))
	case syntax.OpAlternate:
		s.write(id, re.Sub[s.variant%len(re.Sub)])
	case syntax.OpStar, syntax.OpQuest:
		s.repeat(id, re.Sub, 1-s.variant%2)
	case syntax.OpPlus:
		s.repeat(id, re.Sub, 1+s.variant)
	case syntax.OpRepeat:
		s.repeat(id, re.Sub, re.Min)
	default:
		s.repeat(id, re.Sub, 1)
	}
}

// repeat writes a sequence several times. It stops early once the ID is too long to be of use.
func (s sampler) repeat(id *strings.Builder, sequence []*syntax.Regexp, times int) {
	for range times {
		if id.Len() > maxIDLength {
			return
		}
		for _, part := range sequence {
			s.write(id, part)
		}
	}
}

// pickFromClass returns the first preferred character that a class holds, or else another one of the class.
// A class is a list of pairs, each with the first and the last character of a range.
func pickFromClass(class []rune, preferred string) rune {
	for _, r := range preferred + "a1" {
		for bounds := range slices.Chunk(class, 2) {
			if bounds[0] <= r && r <= bounds[1] {
				return r
			}
		}
	}
	if len(class) == 0 {
		return unicode.ReplacementChar
	}
	return class[0]
}

// Admits reports whether a group can capture a character.
func (p *Pattern) Admits(group string, r rune) bool {
	tree, err := syntax.Parse(p.re.String(), syntax.Perl)
	return err == nil && admits(tree, group, r, false)
}

// admits searches an expression for a character. inside says whether the expression lies within the group.
func admits(re *syntax.Regexp, group string, r rune, inside bool) bool {
	if re.Op == syntax.OpCapture && re.Name == group {
		inside = true
	}
	switch re.Op {
	case syntax.OpAnyChar, syntax.OpAnyCharNotNL:
		return inside
	case syntax.OpCharClass:
		return inside && pickFromClass(re.Rune, string(r)) == r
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
	ids := append(slices.Sorted(maps.Keys(e.Examples)), pattern.Samples()...)
	for _, id := range ids {
		match, ok := e.Match(id)
		if !ok {
			continue
		}
		if _, err := manifest.ParseImage(match.Image); err == nil {
			return match.Image
		}
	}
	// No ID gave a valid image, so fill each placeholder with text that is valid anywhere.
	captures := map[string]string{}
	for _, group := range pattern.Groups() {
		captures[group] = "a"
	}
	return FillImage(e.Image, captures)
}
