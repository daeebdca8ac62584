package kubecheck

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"k8s.io/apimachinery/pkg/util/validation/field"

	"helm-sandbox/internal/core/finding"
)

// checker collects the findings about one object.
type checker struct {
	findings finding.List
	// faulty holds the paths that have a finding. Only the first fault of a field is reported.
	faulty map[string]bool
}

func newChecker() *checker { return &checker{faulty: map[string]bool{}} }

// refuse reports a field. The problem continues a sentence that starts with the field's name.
func (c *checker) refuse(path finding.Path, problem, hint string) {
	key := strings.Join(path, "\x00")
	if c.faulty[key] {
		return
	}
	c.faulty[key] = true
	f := finding.Errorf(Rule, "%s %s", fieldName(path), problem)
	c.findings = append(c.findings, f.On(path...).Hintf("%s", hint))
}

// fieldName spells a path for a message. The fields of a pod start from its spec, which is shorter to read.
func fieldName(path finding.Path) string {
	depth := len(podSpecPath)
	if len(path) > depth && slices.Equal(path[:depth], podSpecPath) {
		return path[depth:].String()
	}
	return path.String()
}

// item returns the path of an item in a list.
func item(list finding.Path, index int) finding.Path { return list.Child(strconv.Itoa(index)) }

// missing reports a field that must be set.
func (c *checker) missing(path finding.Path) {
	c.refuse(path, "is required", "add "+path[len(path)-1])
}

// forbidden reports a field that must not be set under a condition, such as "in a Windows pod".
func (c *checker) forbidden(path finding.Path, condition string) {
	c.refuse(path, "cannot be set "+condition, "remove "+path[len(path)-1])
}

// invalid reports a value that a field cannot have.
func (c *checker) invalid(path finding.Path, value, hint string) {
	c.refuse(path, "cannot be "+finding.Quote(value), hint)
}

// enum demands one of the legal values.
func (c *checker) enum(path finding.Path, value string, legal ...string) {
	if slices.Contains(legal, value) {
		return
	}
	c.invalid(path, value, suggest(value, legal))
}

// suggest names the legal value that was likely meant, or else all of them, the nearest first.
func suggest(value string, legal []string) string {
	named := slices.DeleteFunc(slices.Clone(legal), func(word string) bool { return word == "" })
	nearest, likely := finding.Nearest(value, named)
	if likely {
		return finding.Suggest(value, named)
	}
	return "use " + joinWords(nearest, "or")
}

// joinWords returns "a, b or c".
func joinWords(words []string, conjunction string) string {
	last := len(words) - 1
	if last < 1 {
		return strings.Join(words, "")
	}
	return strings.Join(words[:last], ", ") + " " + conjunction + " " + words[last]
}

// between demands a number from low to high.
func (c *checker) between(path finding.Path, value, low, high int64) {
	if value < low || value > high {
		problem := fmt.Sprintf("must be from %d to %d, not %d", low, high, value)
		c.refuse(path, problem, fmt.Sprintf("the nearest legal value is %d", min(max(value, low), high)))
	}
}

// atLeast demands a number of low or more.
func (c *checker) atLeast(path finding.Path, value, low int64) {
	if value < low {
		problem := fmt.Sprintf("must be at least %d, not %d", low, value)
		c.refuse(path, problem, fmt.Sprintf("the nearest legal value is %d", low))
	}
}

// sizeLimit demands a list or a text of at most so many units.
func (c *checker) sizeLimit(path finding.Path, size, limit int, units string) {
	if size > limit {
		c.refuse(path, fmt.Sprintf("has %d %s", size, units), fmt.Sprintf("shorten it to %d %s", limit, units))
	}
}

// unique demands a value that is not in seen, and adds it.
func (c *checker) unique(path finding.Path, value string, seen map[string]bool) {
	if seen[value] {
		c.refuse(path, "repeats "+finding.Quote(value), "change or remove one of the two")
	}
	seen[value] = true
}

// choices says, for each field of which only one may be set, whether it is set.
type choices map[string]bool

// names returns the fields that are set, in order.
func (o choices) names() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(o)), func(name string) bool { return !o[name] })
}

// exactlyOne demands that one of a struct's fields is set, and no more.
func (c *checker) exactlyOne(path finding.Path, fields choices) {
	if len(fields.names()) == 0 {
		c.refuse(path, "needs one of "+joinWords(slices.Sorted(maps.Keys(fields)), "or"), "add one of them")
	}
	c.atMostOne(path, fields)
}

// atMostOne demands that no two of a struct's fields are set.
func (c *checker) atMostOne(path finding.Path, fields choices) {
	if set := fields.names(); len(set) > 1 {
		c.refuse(path, "cannot have "+joinWords(set, "and")+" together", "keep one; in a patch, set the rest to null")
	}
}

// forbiddenFields reports each of a struct's fields that is set.
func (c *checker) forbiddenFields(path finding.Path, fields choices, condition string) {
	for _, name := range fields.names() {
		c.forbidden(path.Child(name), condition)
	}
}

// fieldErrors reports, on one field, what a validator of apimachinery has found in it.
func (c *checker) fieldErrors(path finding.Path, errs field.ErrorList, hint string) {
	if len(errs) > 0 {
		c.refuse(path, "is not valid: "+errs[0].ErrorBody(), hint)
	}
}

// valueOf returns what a pointer points to, or the zero value.
func valueOf[T any](pointer *T) T {
	if pointer == nil {
		var zero T
		return zero
	}
	return *pointer
}
