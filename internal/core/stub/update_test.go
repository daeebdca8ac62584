package stub_test

import (
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/core/stub"
)

// runningSandbox returns a stub that has a pod template of its own, and the sandbox that is stored for it.
func runningSandbox(t *testing.T) (bare, running manifest.Object) {
	t.Helper()
	bare = newStub(t, annotations("helm-sandbox/env: '{A: a}', helm-sandbox/args: '[a]'"), pod("hostname: h"))
	running = expand(t, newEngine(t, engine.Options{}), bare)
	return bare, patched(t, running, annotations("status.helm-sandbox/team: blue"))
}

func update(t *testing.T, old, sent manifest.Object) manifest.Object {
	t.Helper()
	stored, findings := stub.Update(old, sent)
	if findings != nil {
		t.Fatal(findings.Err())
	}
	return stored
}

func storedData(t *testing.T, object manifest.Object) *sandbox.Sandbox {
	t.Helper()
	data, err := sandbox.FromData(manifest.Text(object, "metadata", "annotations", apis.AnnotationData))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestSendingASandboxOrItsStubAgainChangesNothing(t *testing.T) {
	bare, running := runningSandbox(t)
	for name, sent := range map[string]manifest.Object{
		"the sandbox":                 running,
		"the stub":                    bare,
		"the stub with defaults":      patched(t, bare, "spec: {replicas: 1}", pod("dnsPolicy: ClusterFirst")),
		"a changed status":            patched(t, running, annotations("status.helm-sandbox/team: red")),
		"an added status":             patched(t, running, annotations("status.helm-sandbox/start: warm")),
		"changed data":                patched(t, running, annotations("sandbox-data: '{}'")),
		"an identity label removed":   patched(t, running, labels("sbx-id: null")),
		"a part of the node selector": patched(t, running, pod("nodeSelector: {pool: null}")),
	} {
		t.Run(name, func(t *testing.T) { equal(t, update(t, running, sent), running) })
	}
}

func TestAnUpdateMayChangeWhatLeavesThePodAlone(t *testing.T) {
	bare, running := runningSandbox(t)
	for _, c := range []struct {
		name              string
		base              manifest.Object
		patch, path, want string
	}{
		{"a new label", bare, labels("a: b"), "metadata labels a", `"b"`},
		{"a label of sandbox.yaml", bare, labels("owner: me"), "metadata labels owner", `"me"`},
		{"that label removed", running, labels("owner: null"), "metadata labels owner", "null"},
		{"no replicas", bare, "spec: {replicas: 0}", "spec replicas", "0"},
		{"one replica", running, "spec: {replicas: 1}", "spec replicas", "1"},
		{"a map's layout", bare, annotations("helm-sandbox/env: 'A: a'"), "metadata annotations helm-sandbox/env", `"A: a"`},
		{"a list's layout", bare, annotations("helm-sandbox/args: '- a'"), "metadata annotations helm-sandbox/args", `"- a"`},
	} {
		t.Run(c.name, func(t *testing.T) {
			equal(t, jsonAt(update(t, running, patched(t, c.base, c.patch)), c.path), c.want)
		})
	}
}

func TestABareStubKeepsTheFinalizersOfSandboxYAML(t *testing.T) {
	bare, running := runningSandbox(t)
	withFinalizers := func(object manifest.Object, list string) manifest.Object {
		return patched(t, object, "metadata: {finalizers: "+list+"}")
	}
	record := manifest.Text(running, "metadata", "annotations", apis.AnnotationExpanded)
	olderRecord := strings.Replace(record, `"finalizers":["example.com/keep"],`, "", 1)
	older := patched(t, running, annotations(apis.AnnotationExpanded+": '"+olderRecord+"'"))
	for _, c := range []struct {
		name      string
		old, sent manifest.Object
		want      string
	}{
		{"the stub has none", running, bare, `["example.com/keep"]`},
		{"the stub has the same", running, withFinalizers(bare, "[example.com/keep]"), `["example.com/keep"]`},
		{"the stub has another", running, withFinalizers(bare, "[a/b]"), `["a/b","example.com/keep"]`},
		{"the stub drops another", withFinalizers(running, "[a/b, example.com/keep]"), bare, `["example.com/keep"]`},
		{"an edit removes it", running, withFinalizers(running, "null"), "null"},
		{"it was removed before", withFinalizers(running, "null"), bare, "null"},
		{"the record lists none", older, bare, "null"},
	} {
		t.Run(c.name, func(t *testing.T) {
			equal(t, jsonAt(update(t, c.old, c.sent), "metadata finalizers"), c.want)
		})
	}
}

func TestTheRecordNamesNoFinalizersIfSandboxYAMLSetsNone(t *testing.T) {
	d, findings := newEngine(t, engine.Options{}).Draft(sandbox.Request{Template: "python", Namespace: "ns"})
	if d == nil {
		t.Fatal(findings.Err())
	}
	delete(manifest.Map(d.Object, "metadata"), "finalizers")
	record := manifest.Text(stub.MarkExpanded(d, nil), "metadata", "annotations", apis.AnnotationExpanded)
	if record == "" || strings.Contains(record, "finalizers") {
		t.Errorf("got the record %q", record)
	}
}

func TestAnUpdateCannotChangeTheSandbox(t *testing.T) {
	bare, running := runningSandbox(t)
	for _, c := range []struct {
		name        string
		base        manifest.Object
		patch, want string
	}{
		{"its template", bare, annotations("helm-sandbox/template: disk"), "immutable helm-sandbox/template"},
		{"a variable", bare, annotations("helm-sandbox/env: '{A: b}'"), "immutable helm-sandbox/env"},
		{"its arguments", bare, annotations("helm-sandbox/args: null"), "immutable helm-sandbox/args"},
		{"its metadata", bare, annotations("helm-sandbox/metadata: '{a: b}'"), "immutable helm-sandbox/metadata"},
		{"an unknown key", bare, annotations("helm-sandbox/imge: a"), "unknown-key helm-sandbox/imge"},
		{"a bad timeout", bare, annotations("helm-sandbox/timeout: soon"), "request helm-sandbox/timeout"},
		{
			"a request above the limit", bare, annotations("helm-sandbox/cpu: '3', helm-sandbox/cpu-limit: '2'"),
			"request-exceeds-limit helm-sandbox/cpu",
		},
		{"its QoS class", bare, annotations("helm-sandbox/cpu: '2'"), "immutable annotations"},
		{"its owner", running, ownedByDeployment, "immutable ownerReferences"},
		{"its identity", running, labels("sbx-user: bob"), "reserved-label sbx-user"},
		{"its selector", running, "spec: {selector: {matchLabels: {a: b}}}", "immutable a"},
		{"a field of the pod", bare, pod("hostname: other"), "immutable hostname"},
		{"a field taken from the stub", bare, pod("hostname: null"), "immutable template"},
		{"a field taken from the pod", running, pod("hostname: null"), "immutable hostname"},
		{"the node selector taken away", running, pod("nodeSelector: null"), "immutable nodeSelector"},
		{"a part of a container", running, pod("containers: [{name: sandbox, image: 'a:1'}]"), "immutable containers"},
		{"a container without a name", running, pod("containers: [{image: 'a:1'}]"), "immutable template"},
	} {
		t.Run(c.name, func(t *testing.T) {
			_, findings := stub.Update(running, patched(t, c.base, c.patch))
			equal(t, outcome(findings), c.want)
		})
	}
}

func TestTheTimeoutCanChange(t *testing.T) {
	bare, running := runningSandbox(t)
	stored := update(t, running, patched(t, bare, annotations("helm-sandbox/timeout: 2m")))
	equal(t, storedData(t, stored).Timeout, 120)
	equal(t, stored["spec"], running["spec"])
	equal(t, jsonAt(stored, "metadata annotations "+apis.AnnotationResized), "null")
}

func TestASandboxCanBeResizedAndGoesBackToItsTemplatesSize(t *testing.T) {
	bare, running := runningSandbox(t)
	larger := patched(t, bare, annotations("helm-sandbox/cpu: 1500m, helm-sandbox/memory-limit: 2Gi"))
	for name, sent := range map[string]manifest.Object{
		"by the stub":                 larger,
		"by a client that expands it": expand(t, newEngine(t, engine.Options{}), larger),
	} {
		t.Run(name, func(t *testing.T) {
			resized := update(t, running, sent)
			equal(t, jsonAt(resized, mainContainer+"resources"),
				`{"limits":{"cpu":"2","memory":"2Gi"},"requests":{"cpu":"1500m","memory":"1Gi"}}`)
			equal(t, storedData(t, resized).CPU, "1500m")
			equal(t, jsonAt(resized, "metadata annotations "+apis.AnnotationResized), `"true"`)
			equal(t, update(t, resized, bare)["spec"], running["spec"])
		})
	}
}

func TestAnAmountThatTheStubsPodTemplateSetsCannotBeResized(t *testing.T) {
	bare := newStub(t, pod("containers: [{name: sandbox, resources: {requests: {cpu: 500m}}}]"))
	running := expand(t, newEngine(t, engine.Options{}), bare)
	_, findings := stub.Update(running, patched(t, bare, annotations("helm-sandbox/cpu: 1500m")))
	equal(t, outcome(findings), "immutable helm-sandbox/cpu")
}

func TestTheLastAnnotationOfARequestCannotBeRemoved(t *testing.T) {
	bare := newStub(t, annotations("helm-sandbox/template: null, helm-sandbox/timeout: 1m"))
	running := expand(t, newEngine(t, engine.Options{}), bare)
	_, findings := stub.Update(running, patched(t, running, annotations("helm-sandbox/timeout: null")))
	equal(t, outcome(findings), "immutable annotations")
}

func TestAnOrdinaryReplicaSetCannotBecomeASandbox(t *testing.T) {
	const refused = "immutable annotations"
	ordinary := manifest.Object{"kind": "ReplicaSet"}
	request := annotations("helm-sandbox/template: python")
	status := annotations(`status.helm-sandbox/expanded: '{"version": 1}'`)
	otherStatus := annotations("status.helm-sandbox/team: blue")
	member := annotations("status.helm-sandbox/pool: a")
	type patches = []string
	for _, c := range []struct {
		name      string
		old, sent patches
		want      string
	}{
		{"it gains a request", nil, patches{request}, refused},
		{"it gains a status", nil, patches{status}, refused},
		{"it keeps a request", patches{request}, patches{request}, ""},
		{"it loses a request", patches{request}, nil, ""},
		{"it keeps a status", patches{otherStatus}, patches{otherStatus}, ""},
		{"a Deployment copies both", patches{ownedByDeployment}, patches{ownedByDeployment, request, status}, ""},
		{"it leaves a Deployment with both", patches{ownedByDeployment, request, status}, patches{request, status}, refused},
		{"it is a pool member", patches{member}, patches{member}, "immutable"},
		{"a Deployment's is no member", patches{ownedByDeployment, member}, patches{ownedByDeployment, member}, ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			_, findings := stub.Update(patched(t, ordinary, c.old...), patched(t, ordinary, c.sent...))
			equal(t, outcome(findings), c.want)
		})
	}
}
