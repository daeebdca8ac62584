package engine_test

import (
	"strings"
	"testing"

	"helm-sandbox/internal/core/engine"
)

func TestChangesNameWhatDiffersAndThePoolsThatAreReplaced(t *testing.T) {
	const pooled = `{"name": "a", "image": "a:1", "pool": {"size": 1}}`
	old := compile(t, pooled, "", "")
	for _, c := range []struct{ name, templates, values, first, last string }{
		{"nothing", pooled, "", "no template changes", "no template changes"},
		{
			"the pool's size", strings.Replace(pooled, `"size": 1`, `"size": 2`, 1), "",
			`template "a": changed (pool)`, `pool "a": its size was 1, and is now 2`,
		},
		{
			"the image", strings.Replace(pooled, "a:1", "a:2", 1), "",
			`template "a": changed (image)`, `pool "a": its idle members would be replaced`,
		},
		{
			"a value", pooled, "priorityClassName: low",
			`template "a": changed`, `pool "a": its idle members would be replaced`,
		},
		{
			"the name", `{"name": "b", "image": "a:1"}`, "",
			`template "b": added`, `pool "a": its idle members would be removed`,
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			text := engine.DescribeChanges(engine.Changes(old, compile(t, c.templates, "", c.values)))
			lines := strings.Split(strings.TrimSpace(text), "\n")
			equal(t, lines[0], c.first)
			equal(t, lines[len(lines)-1], c.last)
		})
	}
}

func TestTheDiffOfARefusedTemplateSaysWhy(t *testing.T) {
	changes := engine.Changes(nil, compile(t, `{"name": "a", "image": "A b"}`, "", ""))
	if len(changes) != 1 || changes[0].Change != "added" || !strings.Contains(changes[0].Diff, "+# refused: ") {
		t.Errorf("got %+v", changes)
	}
}

func TestChangesWarnOnlyIfNoTemplateIsLeftAsTheDefault(t *testing.T) {
	old := compile(t, `{"name": "aio", "image": "a:1"}`, "", "")
	for next, warns := range map[string]bool{
		`{"name": "b", "image": "a:1"}`:                     true,
		`{"name": "b", "image": "a:1", "aliases": ["aio"]}`: false,
	} {
		text := engine.DescribeChanges(engine.Changes(old, compile(t, next, "", "")))
		equal(t, strings.Contains(text, "warning: it is the default template"), warns)
	}
}
