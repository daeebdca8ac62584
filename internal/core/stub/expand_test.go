package stub_test

import (
	"regexp"
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/stub"
)

const mainContainer = "spec template spec containers 0 "

func TestAStubIsLaidOverTheRenderedSandbox(t *testing.T) {
	e := newEngine(t, engine.Options{})
	for _, c := range []struct{ name, patch, path, want string }{
		{"its label wins", labels("owner: me"), "metadata labels owner", `"me"`},
		{"other labels are added", labels("a: b"), "metadata labels owner", `"us"`},
		{"the caller is the user", "{}", "metadata labels sbx-user", `"ann"`},
		{"it may name another user", annotations("helm-sandbox/user: bob"), "metadata labels sbx-user", `"bob"`},
		{"it gains no namespace", "metadata: {namespace: null}", "metadata namespace", "null"},
		{"lists are joined", "metadata: {finalizers: [a.b/c]}", "metadata finalizers", `["a.b/c","example.com/keep"]`},
		{"no item is repeated", "metadata: {finalizers: [example.com/keep]}", "metadata finalizers", `["example.com/keep"]`},
		{"one replica is the API server's default", "spec: {replicas: 1}", "spec replicas", "2"},
		{"other numbers are its own", "spec: {replicas: 0}", "spec replicas", "0"},
		{"maps merge", pod("nodeSelector: {b: c}"), "spec template spec nodeSelector", `{"b":"c","pool":"a"}`},
		{"auto is no image", pod("containers: [{name: sandbox, image: auto}]"), mainContainer + "image", `"a:1"`},
		{"a sidecar comes last", pod("containers: [{name: side, image: 'b:1'}]"), mainContainer + "name", `"sandbox"`},
		{
			"its status is removed", annotations("status.helm-sandbox/team: blue"),
			"metadata annotations status.helm-sandbox/team", "null",
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			equal(t, jsonAt(expand(t, e, newStub(t, c.patch)), c.path), c.want)
		})
	}
}

func TestABadStubIsRefusedAtTheFieldAtFault(t *testing.T) {
	e := newEngine(t, engine.Options{})
	for _, c := range []struct{ patch, want string }{
		{"metadata: {name: null}", "request metadata"},
		{"metadata: {name: Not_Valid}", "request name"},
		{annotations("helm-sandbox/template: absent"), "template-not-found helm-sandbox/template"},
		{annotations("helm-sandbox/imge: a"), "unknown-key helm-sandbox/imge"},
		{annotations("Helm-Sandbox/image: a"), "unknown-key Helm-Sandbox/image"},
		{annotations("helm-sandbox/cpu: lots"), "request helm-sandbox/cpu"},
		{annotations("helm-sandbox/cmd: " + strings.Repeat("a", finding.MaxRequestSize)), "limit annotations"},
		{annotations("helm-sandbox/args: a"), "wrong-type helm-sandbox/args"},
		{annotations("helm-sandbox/args: '[[a]]'"), "wrong-type helm-sandbox/args"},
		{annotations("helm-sandbox/env: '[a]'"), "wrong-type helm-sandbox/env"},
		{annotations("helm-sandbox/env: '{A=1}'"), "wrong-type helm-sandbox/env"},
		{annotations("helm-sandbox/env: '{A: [b]}'"), "wrong-type helm-sandbox/env"},
		{annotations("helm-sandbox/env: '{A: a, A: b}'"), "repeated-key helm-sandbox/env"},
		{annotations("helm-sandbox/metadata: '{runtimeClassName: a}'"), "locked-metadata helm-sandbox/metadata"},
		{labels("sbx-pool: 'true'"), "reserved-label sbx-pool"},
		{"spec: {selector: {matchLabels: {sandbox: other}}}", "reserved-label sandbox"},
		{"spec: {template: {metadata: {labels: {sbx-network: a}}}}", "reserved-label sbx-network"},
		{pod("containers: [{name: sandbox, image: 'b:1'}]"), "stub-image image"},
		{pod("containers: [{image: 'b:1'}]"), "stub-template spec"},
		{pod("hostPID: true"), "host-namespace hostPID"},
	} {
		result, findings := stub.Admit(e, newStub(t, c.patch), ann)
		equal(t, outcome(findings), c.want)
		equal(t, result == nil, true)
	}
}

func TestListsAndMapsInAnnotationsStayText(t *testing.T) {
	object := newStub(t, annotations(`helm-sandbox/args: '[3.10, no]', helm-sandbox/env: '{A: 0755, B: }'`))
	result, findings := stub.Expand(newEngine(t, engine.Options{}), object, ann)
	if result == nil {
		t.Fatal(findings.Err())
	}
	equal(t, result.Draft.Request.Args, []string{"3.10", "no"})
	equal(t, result.Draft.Request.Env, map[string]string{"A": "0755", "B": ""})
}

func TestAGeneratedNameFitsALabel(t *testing.T) {
	object := newStub(t, "metadata: {name: null, generateName: "+strings.Repeat("a", 70)+"}")
	name := manifest.Text(expand(t, newEngine(t, engine.Options{}), object), "metadata", "name")
	if !regexp.MustCompile(`^a{58}[^a]{5}$`).MatchString(name) {
		t.Errorf("got the name %q", name)
	}
}

// Running sandboxes store this record. If its digests change, their stubs can no longer be applied again.
func TestTheRecordKeepsTheDigestsThatSandboxesStore(t *testing.T) {
	object := newStub(t, annotations("helm-sandbox/cpu: '2'"),
		pod("hostname: a, hostPID: false, serviceAccount: b, dnsPolicy: ClusterFirst, tolerations: [{key: c}]"))
	const want = `{"version":1,"request":"d7e88b337958c29d","overlay":"38ae8681c50faed2",` +
		`"labels":["owner"],"annotations":["note"],"finalizers":["example.com/keep"],"replicas":2,` +
		`"resources":{"cpu":"1","memory":"1Gi","cpuLimit":"2","memoryLimit":"1Gi"}}`
	expanded := expand(t, newEngine(t, engine.Options{}), object)
	equal(t, manifest.Text(expanded, "metadata", "annotations", apis.AnnotationExpanded), want)
}

func TestAnObjectThatWasExpandedElsewhereGetsTheServersValues(t *testing.T) {
	disk := newStub(t, annotations("helm-sandbox/template: disk"), "metadata: {namespace: null}")
	elsewhere, findings := stub.Expand(newEngine(t, engine.Options{}), disk, stub.Caller{Namespace: "other"})
	if elsewhere == nil {
		t.Fatal(findings.Err())
	}
	server := newEngine(t, engine.Options{InitImage: "server:1"})
	equal(t, expand(t, server, elsewhere.Object), expand(t, server, disk))

	_, findings = stub.Expand(server, patched(t, elsewhere.Object, annotations("helm-sandbox/cmd: a")), ann)
	equal(t, outcome(findings), "stale-expansion status.helm-sandbox/expanded")
}

func TestAMarkedDraftIsASandbox(t *testing.T) {
	result, _ := stub.Expand(newEngine(t, engine.Options{}), newStub(t), ann)
	marked := stub.MarkExpanded(result.Draft, map[string]string{"a": "b"})
	equal(t, stub.Expanded(marked), true)
	equal(t, jsonAt(marked, "metadata annotations a"), `"b"`)
	equal(t, stub.Expanded(result.Draft.Object), false)
}

func TestReviewChecksTheFinalObject(t *testing.T) {
	e := newEngine(t, engine.Options{})
	running := expand(t, e, newStub(t))
	for _, c := range []struct{ name, patch, want string }{
		{"as it was expanded", "{}", ""},
		{"changed by another webhook", pod("hostPID: true"), "host-namespace hostPID"},
		{"with a bad request", annotations("helm-sandbox/imge: a"), "unknown-key helm-sandbox/imge"},
		{"with a status and no request", annotations("helm-sandbox/template: null"), "reserved-annotation annotations"},
		{"of another kind", "kind: Job", "not-a-stub annotations"},
		{"of a Deployment", ownedByDeployment, ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			equal(t, outcome(stub.Review(e, patched(t, running, c.patch), ann)), c.want)
		})
	}
}
