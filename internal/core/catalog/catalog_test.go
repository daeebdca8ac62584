package catalog_test

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

func read(name, text string) (*catalog.Catalog, finding.List) {
	c, findings := catalog.Read(document.Source{Name: name, Data: []byte(text)})
	if c != nil {
		for _, e := range c.Entries {
			findings = append(findings, e.Findings...)
		}
	}
	return c, findings
}

func mustRead(t *testing.T, text string) *catalog.Catalog {
	t.Helper()
	c, findings := read("t.yaml", text)
	if findings != nil {
		t.Fatal(findings)
	}
	return c
}

const tidy = `[{"name":"é","image":"a:1","port":8080,"args":["3.10","no"],` +
	`"resources":{"cpu":"0.20"},"noStartupProbe":true}]`

// forms returns the tidy catalogue in each of the ways in which people save it.
func forms() map[string]string {
	little, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(tidy)
	big, _ := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(tidy)
	addComments := strings.NewReplacer(`true}`, "true, /* , */ }, // x\n", `"no"]`, `"no",]`)
	return map[string]string{
		"bom":             "\ufeff" + tidy,
		"utf-16":          little,
		"utf-16 unmarked": big,
		"one object":      tidy[1 : len(tidy)-1],
		"crlf and tabs":   strings.ReplaceAll(tidy, ",", ",\r\n\t"),
		"escapes":         strings.ReplaceAll(tidy, "é", `\u00e9`),
		"comments":        "// a \"list\"\n" + addComments.Replace(tidy),
		"loose": `[{"Name":"é","IMAGE":"a:1","port":"8080","args":[3.10,"no"],` +
			`"resources":{"CPU":0.20},"nostartupprobe":"true","pool":null}]`,
		"yaml": "---\n- name: é\n  <<: {image: 'a:1', name: other}\n  port: 8080\n  args: [3.10, no]\n" +
			"  resources: {cpu: 0.20}\n  noStartupProbe: yes\n---\n",
	}
}

func TestFilesAreReadAsPeopleSaveThem(t *testing.T) {
	for name, text := range forms() {
		c, findings := read("config-templates", text)
		if findings != nil {
			t.Errorf("%s: %v", name, findings)
			continue
		}
		if got := "[" + string(manifest.JSON(c.Entries[0].Template)) + "]"; got != tidy {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

const aliasBomb = `
- &a [x,x,x,x,x,x,x,x,x]
- &b [*a,*a,*a,*a,*a,*a,*a,*a,*a]
- &c [*b,*b,*b,*b,*b,*b,*b,*b,*b]
- &d [*c,*c,*c,*c,*c,*c,*c,*c,*c]
- &e [*d,*d,*d,*d,*d,*d,*d,*d,*d]
- &f [*e,*e,*e,*e,*e,*e,*e,*e,*e]
- [*f,*f,*f,*f,*f,*f,*f,*f,*f]`

func TestAMistakeGivesOneFindingAtItsPlace(t *testing.T) {
	for _, c := range []struct{ name, text, want string }{
		{
			"t.json", "[\n  {\"name\": \"é\", \"imgae\": \"a\"}]",
			`2:17: error: unknown key "imgae" [unknown-key] (did you mean "image"?)`,
		},
		{"t.json", `{"nmae": "a"}`, `1:2: error: unknown key "nmae"`},
		{
			"t.json", "{\"name\": \"a\",\n\"Name\": \"b\"}",
			`2:1: error: key "Name" is repeated [repeated-key] (it is also on line 1`,
		},
		{"t.json", `{"name": "a", "pool": {"size": -1}}`, `1:32: error: pool.size must be at least 0, not the number -1`},
		{"t.json", `{"name": "a", "args": "-v"}`, `1:23: error: args must be a list, not the text "-v"`},
		{"t.json", `{"name": "a", "type": "dinamic"}`, `1:23: error: type must be one of static, dynamic`},
		{"t.json", `{"image": "a"}`, `1:1: error: name is missing`},
		{"t.json", "[{\"name\": \"a\"}\n {\"name\": \"b\"}]", `2:2: error: not valid JSON`},
		{"t.json", `{"name": "a", "pattern": "\."}`, `write a backslash as \\`},
		{"t.json", "{\"name\": \"caf\xe9\"}", `1:14: error: byte 0xE9 is not UTF-8`},
		{"t.json", "```json\n[]\n```", `Markdown code fence`},
		{"t.yaml", "name: a\nresources:\n  cpu:\u00a01", `3:3: error: a no-break space`},
		{"t.yaml", "name:\u00a0a\nimage: b", `1:1: error: a no-break space`},
		{"t.json", "", `holds no list of templates`},
		{"t.yaml", "- name: a\n  image: b\n port: 1\n", `3:2: error: not valid YAML`},
		{"t.yaml", "name: a\n---\nname: b", `3:1: error: a second YAML document`},
		{"t.json", strings.Repeat("[", 101) + strings.Repeat("]", 101), `limit of 100`},
		{"t.json", strings.Repeat("[", 1<<20), `limit of 100`},
		{"t.yaml", "a: " + strings.Repeat("[", 1<<20), `limit of 100`},
		{"t.yaml", "- &a [*a]", `aliases expand past the limit`},
		{"t.yaml", aliasBomb, `aliases expand past the limit`},
		{"t.json", "[" + strings.Repeat(" ", 16<<20) + "]", `limit of 16 MiB`},
	} {
		_, findings := read(c.name, c.text)
		if len(findings) != 1 || !strings.Contains(findings[0].Brief(), c.want) {
			t.Errorf("%.60s\n got %v\nwant %s", c.text, findings.Err(), c.want)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, text := range forms() {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		c, findings := read("config-templates", text)
		if c == nil && !findings.Failed() {
			t.Fatal("neither a catalogue nor an error")
		}
		for _, f := range findings {
			if f.File == "" || f.Message == "" {
				t.Fatalf("a finding says too little: %+v", f)
			}
		}
		if c != nil {
			for _, e := range c.Entries {
				c.Resolve(e.SampleImage())
			}
		}
	})
}
