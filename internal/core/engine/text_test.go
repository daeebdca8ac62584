package engine_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"sigs.k8s.io/yaml"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

// unquoted puts every field in every kind of place, and takes no care.
const unquoted = `apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: {{.Sandbox.Name}}
  labels:
    sbx-user: {{.Sandbox.User}}
  annotations:
    sandbox-data: |
      {{.RawData}}
    bare: {{.Sandbox.Metadata.key}}
    double: "{{.Sandbox.Metadata.key}}"
    single: '{{.Sandbox.Metadata.key}}'
    piped: {{.Sandbox.Metadata.key | quote}}
    encoded: {{.Sandbox.Metadata.key | toYaml}}
    block: |-
      {{.Sandbox.Metadata.key}}
    folded: >-
      {{.Sandbox.Metadata.key}}
    inside: <{{.Sandbox.Metadata.key}}>
    json: '{{toJson .Sandbox.Metadata}}'
spec:
  selector:
    matchLabels: {sandbox: {{.Sandbox.Name}}}
  template:
    spec:
      containers:
        - name: sandbox
          image: {{.Sandbox.Image}}
          command: [{{.Sandbox.Cmd}}]
          args: [{{range .Sandbox.Args}}{{.}},{{end}}]
          workingDir: {{.Sandbox.Workdir}}
          ports: [{containerPort: {{.Sandbox.Port}}}]
          env:
          {{- range $name, $value := .Sandbox.EnvVars}}
            - name: {{$name}}
              value: {{$value}}
          {{- end}}
`

var fragments = []string{
	"", `"`, "'", "\n", "\r\n", ": ", " #", "#", "{{", "}}", "{{ .Values }}", "---", "\n---\n", "...",
	"3.10", "no", "0755", "null", "~", "1e3",
	"é", "日本", "🙂", "\u2028", "\u0085", "\ufeff", "\x7f", "\x1b", " ", "\t", `\`, `\n`,
	",", "[", "]", "{", "- ", "*a", "&a", "!!", "|", ">", "%", "@", "<<", "=",
	"\nhostNetwork: true", "a", "A_B", "__sbx_text_0__", "<no value>", "2001-01-01", "1:30", "8080", "500m",
}

func arbitrary(r *rand.Rand) (text string) {
	for range r.IntN(4) + 1 {
		text += fragments[r.IntN(len(fragments))]
	}
	return text
}

func TestARequestsTextArrivesByteForByte(t *testing.T) {
	for name, template := range map[string]string{"default": defaultSandboxYAML(), "unquoted": unquoted} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			e := compile(t, `[{"name": "a", "image": "a:1"}]`, template, "")
			random := rand.New(rand.NewPCG(1, 2))
			for _, text := range fragments {
				checkText(t, e, text)
			}
			for range 1000 {
				checkText(t, e, arbitrary(random))
			}
		})
	}
}

func FuzzARequestsText(f *testing.F) {
	for _, text := range fragments {
		f.Add(text)
	}
	e := compile(f, `[{"name": "a", "image": "a:1"}]`, unquoted, "")
	f.Fuzz(func(t *testing.T, text string) {
		if text == strings.ToValidUTF8(text, "") && !strings.Contains(text, "\x00") && len(text) < 1000 {
			checkText(t, e, text)
		}
	})
}

// harmlessWord stands in for a text in the render that the text's own is compared with.
const harmlessWord = "WORD"

// checkText renders a harmless word in place of the text, and demands the same object but for that word.
func checkText(t *testing.T, e *engine.Engine, text string) {
	t.Helper()
	want := replaceWord("", renderText(t, e, harmlessWord), text)
	got := renderText(t, e, text)
	// An empty field and an absent one are the same to Kubernetes.
	if text == "" && manifest.ReplicaSet.Difference(want, got) == nil {
		return
	}
	if diff := cmp.Diff(want, any(got)); diff != "" {
		t.Fatalf("%q (-want +got):\n%s", text, diff)
	}
}

// renderText puts a text in every free field of a request, and returns the object as kubectl would read it.
func renderText(t *testing.T, e *engine.Engine, text string) manifest.Object {
	t.Helper()
	d, findings := e.Draft(sandbox.Request{
		Namespace: "ns",
		Name:      "box",
		Template:  "a",
		User:      text,
		Cmd:       "x" + text,
		Args:      []string{text, text},
		Workdir:   "/" + text,
		Env:       map[string]string{"A": text},
		Metadata:  map[string]string{"key": text},
	})
	if d == nil {
		t.Fatalf("%q was refused: %v", text, findings.Err())
	}
	var object manifest.Object
	if err := yaml.Unmarshal(manifest.YAML(d.Object), &object); err != nil {
		t.Fatalf("%q: %v\n%s", text, err, manifest.YAML(d.Object))
	}
	annotations := manifest.Map(object, "metadata", "annotations")
	for _, key := range []string{"sandbox-data", "json"} {
		var inner manifest.Object
		if encoded := manifest.Text(annotations, key); encoded != "" && json.Unmarshal([]byte(encoded), &inner) != nil {
			t.Fatalf("%q: %s is not JSON: %s", text, key, encoded)
		}
		annotations[key] = inner
	}
	return object
}

func replaceWord(key string, value any, text string) any {
	switch value := value.(type) {
	case string:
		if key == apis.LabelUser {
			return manifest.LabelValue(text)
		}
		return strings.ReplaceAll(value, harmlessWord, text)
	case []any:
		for i := range value {
			value[i] = replaceWord("", value[i], text)
		}
	case manifest.Object:
		for key := range value {
			value[key] = replaceWord(key, value[key], text)
		}
	}
	return value
}

func TestAFieldWithAFormIsKeptOrRefusedByName(t *testing.T) {
	t.Parallel()
	e := compile(t, `[{"name": "a", "image": "a:1"}]`, unquoted, "")
	random := rand.New(rand.NewPCG(3, 4))
	fields := map[string]func(*sandbox.Request, string){
		"name":         func(r *sandbox.Request, s string) { r.Name = s },
		"id":           func(r *sandbox.Request, s string) { r.ID = s },
		"image":        func(r *sandbox.Request, s string) { r.Image = s },
		"port":         func(r *sandbox.Request, s string) { r.Port = s },
		"template":     func(r *sandbox.Request, s string) { r.Template = s },
		"namespace":    func(r *sandbox.Request, s string) { r.Namespace = s },
		"cpu":          func(r *sandbox.Request, s string) { r.Resources.CPU = s },
		"memory":       func(r *sandbox.Request, s string) { r.Resources.Memory = s },
		"cpu-limit":    func(r *sandbox.Request, s string) { r.Resources.CPULimit = s },
		"memory-limit": func(r *sandbox.Request, s string) { r.Resources.MemoryLimit = s },
		"timeout":      func(r *sandbox.Request, s string) { r.Timeout = s },
		"env":          func(r *sandbox.Request, s string) { r.Env = map[string]string{s: "1"} },
		"metadata":     func(r *sandbox.Request, s string) { r.Metadata = map[string]string{s: "1"} },
	}
	for range 300 {
		text := arbitrary(random)
		for field, set := range fields {
			request := sandbox.Request{Namespace: "ns", Template: "a"}
			set(&request, text)
			d, findings := e.Draft(request)
			if d == nil {
				if !strings.Contains(findings[0].Message, field) {
					t.Fatalf("%s=%q: the refusal does not name the field: %v", field, text, findings.Err())
				}
				continue
			}
			// Spaces around a number, a quantity or a reference mean nothing.
			kept := fmt.Sprint(*d.Sandbox, manifest.Get(d.Object, "metadata", "namespace"))
			trimmed := strings.TrimLeft(strings.TrimSpace(text), "0")
			if !strings.Contains(kept, trimmed) && field != "timeout" {
				t.Fatalf("%s=%q was changed: %s", field, text, kept)
			}
		}
	}
}
