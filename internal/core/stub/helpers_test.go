package stub_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"k8s.io/apimachinery/pkg/util/yaml"

	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/stub"
)

const templates = `
- {name: python, image: 'a:1', resources: {cpu: 1, cpuLimit: 2, memory: 1Gi, memoryLimit: 1Gi}}
- {name: closed, image: 'a:1', network: {mode: block-all}}
- name: disk
  image: a:1
  warmProcesses: []
  volumeClaimTemplates:
    - {metadata: {name: data}, spec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 1Gi}}}}`

const sandboxYAML = `apiVersion: apps/v1
kind: ReplicaSet
metadata:
  labels: {owner: us}
  annotations: {note: ours}
  finalizers: [example.com/keep]
spec:
  replicas: 2
  minReadySeconds: 3
  selector:
    matchLabels: {sandbox: {{ .Sandbox.Name }}}
  template:
    spec:
      automountServiceAccountToken: false
      nodeSelector: {pool: a}
      containers:
        - name: sandbox
          image: {{ .Sandbox.Image }}
          env: [{name: A, value: a}]
          resources:
            requests: {cpu: {{ .Sandbox.CPU }}, memory: {{ .Sandbox.Memory }}}
            limits: {cpu: {{ .Sandbox.CPULimit }}, memory: {{ .Sandbox.MemoryLimit }}}
`

var ann = stub.Caller{Namespace: "ns", User: engine.User{Username: "ann"}}

func newEngine(t *testing.T, options engine.Options) *engine.Engine {
	t.Helper()
	c := config.Default()
	c.Templates = document.Source{Name: "templates.yaml", Data: []byte(templates)}
	c.SandboxTemplate = document.Source{Name: "sandbox.yaml", Data: []byte(sandboxYAML)}
	e, findings := engine.Compile(c, options)
	if e == nil {
		t.Fatal(findings.Err())
	}
	return e
}

// newStub returns a stub for the template "python", with patches merged into it.
func newStub(t *testing.T, patches ...string) manifest.Object {
	t.Helper()
	return patched(t, stubWith("template", "python"), patches...)
}

// patched returns a copy of an object with YAML patches merged into it. A null removes a field.
func patched(t *testing.T, object manifest.Object, patches ...string) manifest.Object {
	t.Helper()
	object = manifest.Copy(object)
	for _, text := range patches {
		var patch manifest.Object
		if err := yaml.Unmarshal([]byte(text), &patch); err != nil {
			t.Fatal(err)
		}
		mergeInto(object, patch)
	}
	return object
}

func mergeInto(object, patch manifest.Object) {
	for key, value := range patch {
		switch value := value.(type) {
		case nil:
			delete(object, key)
		case manifest.Object:
			mergeInto(manifest.Ensure(object, key), value)
		default:
			object[key] = value
		}
	}
}

// These return patches for one part of a ReplicaSet.

func annotations(fields string) string { return "metadata: {annotations: {" + fields + "}}" }
func labels(fields string) string      { return "metadata: {labels: {" + fields + "}}" }
func pod(fields string) string         { return "spec: {template: {spec: {" + fields + "}}}" }

const ownedByDeployment = "metadata: {ownerReferences: [{kind: Deployment, controller: true}]}"

func expand(t *testing.T, e *engine.Engine, object manifest.Object) manifest.Object {
	t.Helper()
	result, findings := stub.Expand(e, object, ann)
	if result == nil {
		t.Fatal(findings.Err())
	}
	return result.Object
}

// jsonAt returns the JSON of the value at a path whose steps are parted by spaces.
func jsonAt(object manifest.Object, path string) string {
	return string(manifest.JSON(manifest.At(object, strings.Fields(path))))
}

// outcome lists each finding's rule and the last step of its path.
func outcome(findings finding.List) string {
	var parts []string
	for _, f := range findings {
		part := f.Rule
		if len(f.Path) > 0 {
			part += " " + f.Path[len(f.Path)-1]
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, ", ")
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}
