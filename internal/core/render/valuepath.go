package render

import (
	"bytes"
	"fmt"
	"math"
	"sort"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// PathInValues returns the path in .Values that a field was copied from, or nil. A run does not record that, as every
// request would pay for it. So this looks for a value that equals what an action printed, and that sandbox.yaml names.
// The object is the output's, before any patch.
func (o *Output) PathInValues(object manifest.Object, path finding.Path) finding.Path {
	node := o.tree()
	for i, step := range path {
		_, node = document.Child(node, step)
		if node == nil {
			return nil
		}
		before, isPrinted := o.sourceUpToAction(node)
		if !isPrinted {
			continue
		}
		var printed any
		if err := node.Decode(&printed); err != nil {
			continue
		}
		// An action that may print a request's text prints a placeholder, even where it falls back on a value.
		if hasPlaceholder(node.Value) {
			printed = manifest.At(object, path[:i+1])
		}
		// A map's fields may be printed into another map, and then their own keys are named nowhere.
		if origin := findValue(o.template.values, printed, before+"."+step); origin != nil {
			return existingPart(o.template.values, origin.Child(path[i+1:]...))
		}
	}
	return nil
}

// sourceUpToAction reports whether an action printed a node, and returns the file up to the literal text after it.
func (o *Output) sourceUpToAction(node *yaml.Node) (source string, isPrinted bool) {
	offset := offsetOf(o.text, node.Line, node.Column)
	if node.Style == yaml.DoubleQuotedStyle || node.Style == yaml.SingleQuotedStyle {
		offset++ // The quotes may be literal text around an action.
	}
	next := sort.Search(len(o.spans), func(i int) bool { return o.spans[i].output > offset })
	if next == 0 {
		return "", false
	}
	literal := o.spans[next-1]
	if offset < literal.output+literal.length {
		return "", false
	}
	text := o.template.file.Text
	// After a loop's last line or a named template, the next literal text may come earlier in the file.
	if next == len(o.spans) || o.spans[next].source <= literal.source {
		return text, true
	}
	return text[:o.spans[next].source], true
}

// findValue returns the path of the value that was printed. Of several, it takes the one that source names last.
func findValue(values manifest.Object, printed any, source string) finding.Path {
	var nearest finding.Path
	least := math.MaxInt
	walkValues(values, nil, func(path finding.Path, value any) {
		if !isSameValue(value, printed) {
			return
		}
		if distance, isNamed := distanceToNames(source, path); isNamed && distance < least {
			nearest = path
			least = distance
		}
	})
	return nearest
}

func walkValues(value any, path finding.Path, visit func(finding.Path, any)) {
	visit(path, value)
	switch v := value.(type) {
	case manifest.Object:
		for _, key := range manifest.Keys(v) {
			walkValues(v[key], path.Child(key), visit)
		}
	case []any:
		for i, item := range v {
			walkValues(item, path.Child(strconv.Itoa(i)), visit)
		}
	}
}

func isSameValue(value, printed any) bool {
	switch value.(type) {
	case manifest.Object, []any:
		return bytes.Equal(manifest.JSON(value), manifest.JSON(printed))
	}
	// Printing may add quotes to a scalar, or take them off.
	return fmt.Sprint(value) == fmt.Sprint(printed)
}

// distanceToNames returns how far from its end a source names a path's keys, on average, and whether it names all.
func distanceToNames(source string, path finding.Path) (distance int, isNamed bool) {
	keys := 0
	for _, step := range path {
		if _, err := strconv.Atoi(step); err == nil {
			continue
		}
		last := max(strings.LastIndex(source, "."+step), strings.LastIndex(source, strconv.Quote(step)))
		if last < 0 {
			return 0, false
		}
		distance += len(source) - last
		keys++
	}
	return distance / max(keys, 1), keys > 0
}

// existingPart cuts a path off before the first field that the values lack.
func existingPart(values manifest.Object, path finding.Path) finding.Path {
	for manifest.At(values, path) == nil {
		path = path[:len(path)-1]
	}
	return path
}
