package convert_test

import (
	"testing"

	"helm-sandbox/internal/apis"
)

// inlineSet returns a SandboxSet named "a" that has a pod template, with more fields in its spec.
func inlineSet(spec string) string {
	return "{kind: SandboxSet, metadata: {name: a}, spec: {replicas: 2, " +
		"template: {spec: {containers: [{name: main, image: 'a:1', command: [serve]}]}}, " + spec + "}}"
}

func TestPersistentContentsBringTheDaemon(t *testing.T) {
	for _, c := range []struct {
		contents string
		envd     apis.EnvdMode
		messages string
	}{
		{"[filesystem]", apis.EnvdBuiltin, ""},
		{"[memory, filesystem]", apis.EnvdBuiltin, ""},
		{"[memory, ip]", apis.EnvdBuiltin, "warning: ip in spec.persistentContents is not carried over"},
		{"[ip]", "", "warning: spec.persistentContents is not carried over"},
		{"[gpu]", "", "warning: spec.persistentContents[0] is not carried over"},
		{"[]", "", ""},
	} {
		templates, findings := importAll(inlineSet("persistentContents: " + c.contents))
		equal(t, messages(findings), c.messages)
		equal(t, templates[0].Envd, c.envd)
	}
}

func TestACheckpointRefIsCarriedOver(t *testing.T) {
	templates, findings := importAll(sandboxTemplate("checkpointRef: {name: step}", ""))
	const warning = `warning: "a" gets envd: builtin for its checkpoints, so its image's entry point does not run`
	equal(t, messages(findings), warning)
	equal(t, templates[0].CheckpointRef.Name, "step")
	equal(t, templates[0].Envd, apis.EnvdBuiltin)
}

func TestASetWithACheckpointLeavesItsTemplateAsItIs(t *testing.T) {
	const set = "{kind: SandboxSet, metadata: {name: b}, " +
		"spec: {replicas: 3, templateRef: {name: a}, checkpointRef: {name: step}}}"
	templates, findings := importAll(set, inlineSet(""))
	equal(t, messages(findings), "")
	equal(t, templates[0].CheckpointRef.Name, "")
	equal(t, templates[0].Pool.Size, 2)
	equal(t, jsonOf(templates[1]), `{"name":"b","description":"Imported from the SandboxSet b.",`+
		`"pool":{"size":3},"templateRef":"a","envd":"builtin","checkpointRef":{"name":"step"}}`)
}

func TestThePatchOfASetWithAnInlineTemplateBecomesASubset(t *testing.T) {
	templates, findings := importAll(inlineSet("patch: {spec: {containers: [{name: main, workingDir: /w}]}}"))
	equal(t, messages(findings), "")
	equal(t, jsonOf(templates[0].Pool),
		`{"subsets":[{"name":"a","size":2,"patch":{"spec":{"containers":[{"name":"sandbox","workingDir":"/w"}]}}}]}`)
}
