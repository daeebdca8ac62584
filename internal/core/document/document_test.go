package document_test

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
)

func read(t *testing.T, text string) *document.Document {
	t.Helper()
	doc, findings := document.Read(document.Source{Name: "f", Data: []byte(text)})
	if findings != nil {
		t.Fatal(findings)
	}
	return doc
}

func toJSON(t *testing.T, value any) string {
	t.Helper()
	data, err := json.Marshal(value)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func lines(findings finding.List) []string {
	var texts []string
	for _, f := range findings {
		texts = append(texts, f.String())
	}
	return texts
}

func nested(depth int) string { return strings.Repeat("[", depth) + strings.Repeat("]", depth) }

func TestReadTakesFilesAsPeopleSaveThem(t *testing.T) {
	tests := []struct{ name, text, want string }{
		{"nothing", "", "null"},
		{"only a JSON comment", "// a\n", "null"},
		{"byte order marks", "\ufeffa: 1\n\ufeffb: 2", `{"a":1,"b":2}`},
		{"DOS line ends", "a: 1\r\nb: 2\rc: 3\x1a", `{"a":1,"b":2,"c":3}`},
		{"UTF-16LE", "\xff\xfe4\x002\x00", "42"},
		{"UTF-16BE", "\xfe\xff\x004\x002", "42"},
		{"UTF-16LE without a mark", "4\x002\x00", "42"},
		{"UTF-16BE without a mark", "\x004\x002", "42"},
		{"UTF-32", "\xff\xfe\x00\x004\x00\x00\x00", "4"},
		{"JSON comments and commas", "{/* a */\t\"a\": [1, null,], // b\n}", `{"a":[1,null]}`},
		{"JSON strings", `["//", ",]", "\"\ud83d\ude00", "1"]`, `["//",",]","\"😀","1"]`},
		{"flow-style YAML", "{a: b}", `{"a":"b"}`},
		{"empty YAML documents", "---\n---\na: 1\n---\n", `{"a":1}`},
		{"YAML scalars", "[yes, 'yes', !!str 1, 0x10, 1.0, 1.5, 1e, 1Gi]", `[true,"yes","1",16,1,1.5,"1e","1Gi"]`},
		{"a merge key", "- &a {p: 1, q: 1}\n- {<<: *a, q: 2}", `[{"p":1,"q":1},{"p":1,"q":2}]`},
		{"a list of merges", "<<: [{p: 1}, {p: 2, q: 2}]", `{"p":1,"q":2}`},
		{"the deepest JSON", nested(100), nested(100)},
		{"the deepest YAML", "# a\n" + nested(100), nested(100)},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			doc := read(t, tt.text)
			value, findings := doc.Value(doc.Root)
			if got := toJSON(t, value); got != tt.want || findings != nil {
				t.Errorf("got %s and %v, want %s", got, findings, tt.want)
			}
		})
	}
}

// aliasBomb returns a short text in which each line is ten times as large as the one before.
func aliasBomb() string {
	text := "- &a0 x\n"
	for i := range 8 {
		text += fmt.Sprintf("- &a%d [%s]\n", i+1, strings.Repeat(fmt.Sprintf("*a%d,", i), 10))
	}
	return text
}

func TestReadSaysWhereAndWhyItCannot(t *testing.T) {
	tests := []struct{ name, file, text, position, says string }{
		{"Latin-1", "f", "a: 1\né: \xe9", "f:2:4", "byte 0xE9 is not UTF-8 text [encoding]"},
		{"a zero byte", "f", "a: \x00", "f:1:4", "byte 0x00"},
		{"Markdown", "f", "\n```json\n{}", "f:2:1", "Markdown code fence"},
		{"a missing comma", "f", "{\"a\": 1\n \"b\": 2}", "f:2:2", "look for a missing comma"},
		{"single quotes", "f.json", "{'a': 1}", "f.json:1:2", "unexpected ' [syntax]"},
		{"a stray character", "f.json", "[é]", "f.json:1:2", `unexpected character "é"`},
		{"a backslash", "f.json", `["\d"]`, "f.json:1:4", `write a backslash as \\`},
		{"an open comment", "f", "/* a", "f:1:1", "not valid JSON"},
		{"flow style in a YAML file", "f.yaml", `{"a": b`, "f.yaml:1:1", "not valid YAML"},
		{"a tab", "f", "a:\n\tb: 1", "f:2:2", "indent with spaces"},
		{"bad indentation", "f", "a:\n  b: 1\n  c: 2\n d: 3\ne: 4", "f:4:2", "check the indentation"},
		{"a no-break space", "f", "a:\u00a0b", "f:1:1", "a no-break space"},
		{"a no-break space among keys", "f", "a: 1\nb:\u00a02\nc: 3", "f:2:1", "a no-break space"},
		{"two documents", "f", "a: 1\n---\nb: 2", "f:3:1", "a second YAML document"},
		{"a map as a key", "f", "a: {{ b }}", "f:1:5", "a key must be text"},
		{"a merged scalar", "f", "<<: 1", "f:1:5", "<< merges only maps"},
		{"deep JSON", "f.json", nested(101), "f.json:1:101", "deeper than the limit of 100 [limit]"},
		{"JSON too deep for the library", "f.json", nested(10001), "f.json:1:10001", "[limit]"},
		{"deep YAML", "f", "# a\n" + nested(101), "f:2:101", "[limit]"},
		{"a deep alias", "f", "- &a " + nested(99) + "\n- [*a]", "f:2:4", "deeper than the limit"},
		{"an alias in its anchor", "f", "&a [*a]", "f:1:5", "aliases expand past the limit of 4 MiB"},
		{"an alias bomb", "f", aliasBomb(), "f:7:12", "aliases expand past the limit"},
		{"a large file", "f", strings.Repeat(" ", 16<<20+1), "f", "larger than the limit of 16 MiB [limit]"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			doc, findings := document.Read(document.Source{Name: tt.file, Data: []byte(tt.text)})
			if doc != nil || len(findings) != 1 {
				t.Fatalf("got the findings %v", findings)
			}
			if f := findings[0]; f.Position.String() != tt.position || !strings.Contains(f.Brief(), tt.says) {
				t.Errorf("got %s, want %q at %s", f.Brief(), tt.says, tt.position)
			}
		})
	}
}

func TestLocateShowsAFieldOrItsNearestParent(t *testing.T) {
	doc := read(t, "Port: 1\nport: 2\nList:\n- name: a\n- name: b\n  empty:\n")
	tests := map[string]string{
		"port":          "f:2:7",
		"PORT":          "f:1:7",
		"list":          "f:3:1",
		"list 0 name":   "f:4:9",
		"list b":        "f:5:3",
		"list 1 empty":  "f:6:3",
		"list 2":        "f:3:1",
		"absent deeper": "f:1:1",
	}
	for path, want := range tests {
		if got := doc.Locate(strings.Fields(path)).String(); got != want {
			t.Errorf("%s: got %s, want %s", path, got, want)
		}
	}
}

func TestAPartOfAFileIsPlacedInTheWholeFile(t *testing.T) {
	src := document.Source{Name: "f", Data: []byte("{\n\"é\": 1}"), LinesAbove: 10, Indent: 2}
	doc, findings := document.Read(src)
	if findings != nil {
		t.Fatal(findings)
	}
	want := finding.Position{File: "f", Line: 12, Column: 8, Source: `  "é": 1}`}
	if got := doc.Locate(finding.Path{"é"}); got != want {
		t.Errorf("got %#v", got)
	}
}

func TestValueReportsARepeatedKey(t *testing.T) {
	doc := read(t, "<<: {b: 1}\na: 1\na: 2")
	_, findings := doc.Value(doc.Root)
	want := `f:3:1: error: key "a" is repeated [repeated-key] (it is also on line 2; keep one)`
	if diff := cmp.Diff(want, findings.Summary()); diff != "" {
		t.Error(diff)
	}
}

func TestUnreadableNamesTheFileOnce(t *testing.T) {
	got := document.Unreadable("f", &fs.PathError{Op: "open", Path: "f", Err: fs.ErrNotExist}).Summary()
	if got != "f: error: cannot read it: file does not exist [file] (check the path)" {
		t.Error(got)
	}
}
