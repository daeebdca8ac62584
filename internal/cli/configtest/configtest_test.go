package configtest

import (
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/schemas"
)

const (
	testCatalog = `[{"name": "web", "description": "A.", "image": "web:1", "cmd": "a", "args": ["b", "c"],
		"pool": {"size": 1}}]`
	testRules = `package sandbox.admission
deny contains {"rule": "secret", "msg": "a secret"} if input.sandbox.envVars.SECRET
deny contains {"rule": "red", "msg": "not red"} if "red" in input.userInfo.groups
warn contains {"rule": "bob", "msg": "it is bob"} if input.userInfo.username == "bob"`
	testStub = `{apiVersion: apps/v1, kind: ReplicaSet,
  metadata: {generateName: a-, annotations: {helm-sandbox/template: web}}}`
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t *testing.T, path, text string) {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(path), 0o777))
	must(t, os.WriteFile(path, []byte(text), 0o666))
}

// enterConfig moves the test into a new configuration, whose one test file holds the text.
func enterConfig(t *testing.T, cases string) {
	t.Chdir(t.TempDir())
	write(t, "templates.json", testCatalog)
	write(t, "policies/a.rego", testRules)
	write(t, "tests/a.yaml", cases)
}

func runSuite(t *testing.T, options Options) (*Report, error) {
	t.Helper()
	cfg, findings := config.Load(".")
	must(t, findings.Err())
	eng, findings := engine.Compile(cfg, engine.Options{Namespace: "default"})
	must(t, findings.Err())
	suite, findings := Load(Folder)
	if findings != nil {
		return nil, findings.Err()
	}
	options.Namespace = "default"
	return suite.Run(eng, options)
}

// wantFailure runs the suite, and demands a failure that holds the text. With no text, it demands a pass.
func wantFailure(t *testing.T, options Options, want string) *Report {
	t.Helper()
	report, err := runSuite(t, options)
	must(t, err)
	got := ""
	for _, result := range report.Cases {
		for _, failure := range result.Failures {
			got += failure.Brief() + "\n" + strings.Join(strings.Fields(failure.Diff), " ")
		}
	}
	if !strings.Contains(got, want) || (report.Failed == 0) != (want == "") {
		t.Errorf("want the failure %q, got %d:\n%s", want, report.Failed, got)
	}
	return report
}

func TestExpectations(t *testing.T) {
	const (
		web    = "request: {template: web}, "
		secret = "request: {template: web, env: {SECRET: 1}}, "
	)
	pod := func(spec string) string { return web + "expect: {object: {spec: {template: {spec: {" + spec + "}}}}}" }
	container := func(fields string) string { return pod("containers: [{name: sandbox, " + fields + "}]") }
	for _, tc := range []struct{ fields, failure string }{
		{web + "expect: {denied: [], warned: [], start: warm}", ""},
		{web + "expect: {start: cold}", "the start is warm, not cold"},
		{"request: {template: web, prewarm: none}, expect: {start: warm}", "cold, not warm: the request asks"},
		{"request: {template: web, namespace: b}, expect: {start: cold}", ""},
		{secret + "expect: {denied: [secret]}", ""},
		{secret + "expect: {denied: [secrt]}", "the rules that did are: secret"},
		{secret + "expect: {denied: [secret, red]}", `"red" should have denied`},
		{secret + "expect: {warned: []}", "the request was denied by secret"},
		{secret + "expect: {denied: []}", "a secret [secret]"},
		{web + "expect: {denied: [secret]}", "no rule denied"},
		{web + "as: {team: red}, expect: {denied: [red]}", ""},
		{web + "as: {team: red, groups: []}, expect: {denied: []}", ""},
		{web + "as: {username: bob}, expect: {warned: [bob], object: {metadata: {labels: {sbx-user: bob}}}}", ""},
		{"request: {template: web, user: bob}, expect: {warned: []}", "no rule should have warned, but bob did"},
		{"request: {template: web, memory: lots}, expect: {start: warm}", "a.yaml:1:46: error: request.memory"},

		{container("image: 'web:1', args: [b, c], ports: [{containerPort: 8080}]"), ""},
		{container("image: 'web:2'"), "- - image: web:2 + - image: web:1"},
		{container("args: [c, b]"), "differs"},
		{container("args: [b]"), "+ - c"},
		{container("args: []"), "differs"},
		{container("resources: {requests: {cpu: 0.2}}"), ""},
		{container("resources: {requests: {cpu: 0.3}}"), "+ cpu: 200m"},
		{container("resources: {}"), "differs"},
		{container("securityContext: {privileged: null}, workingDir: null"), ""},
		{container("securityContext: {privileged: false}"), "privileged: false"},
		{container("image: null"), "+ - image: web:1"},
		{pod("containers: [{name: other}]"), "+ - name: sandbox"},
		{pod("containers: [{image: 'web:1'}], volumes: [], nodeSelector: {}"), ""},
		{pod("volumes: [{name: a}]"), "differs"},
		{pod("runtimeClassName: gvisor"), "runtimeClassName: gvisor"},
		{pod("runtimeClasName: null"), `did you mean "runtimeClassName"?`},

		{"stub: " + testStub + ", expect: {start: warm, object: {metadata: {name: a-xxxxx}}}", ""},
		{"stub: stub.yaml, as: {groups: [red]}, expect: {denied: [red]}", ""},
		{"stub: absent.yaml, expect: {denied: [file]}", "cannot read it"},
		{"stub: {kind: Pod}, expect: {denied: []}", "this is not a stub"},
		{"stub: {kind: a, kind: b}, expect: {denied: []}", "is repeated"},

		{"request: {}", "expect is missing"},
		{web + "expect: {}", "a.yaml:1:39: error: the case expects nothing"},
		{web + "expect: {object: {}}", "expect.object is empty"},
		{web + "expect: {start: warm, denied: }", "expect.denied is empty"},
		{web + "expct: {start: warm}", `did you mean "expect"?`},
		{web + "expect: {start: warm, deneid: [a]}", `did you mean "denied"?`},
		{web + "expect: {start: hot}", "must be one of warm, cold"},
		{web + "expect: {denied: true}", "must be a list"},
		{web + "expect: {denied: [a], start: cold}", "has no object, start or snapshot"},
		{"request: {cpuLimit: 1}, expect: {denied: []}", `did you mean "cpu-limit"?`},
		{"expect: {denied: []}", "neither a request nor a stub"},
		{web + "stub: stub.yaml, expect: {denied: []}", "both a request and a stub"},

		{web + "expect: {snapshot: ../templates.json}", "is outside tests"},
		{web + "expect: {snapshot: ./a.yaml}", "is also a test file"},
		{"stub: stub.yaml, expect: {snapshot: stub.yaml}", "is also a stub"},
	} {
		t.Run(tc.fields, func(t *testing.T) {
			enterConfig(t, "- {name: a, "+tc.fields+"}")
			if strings.Contains(tc.fields, "stub.yaml") {
				write(t, "tests/stub.yaml", testStub)
			}
			wantFailure(t, Options{Update: true}, tc.failure)
		})
	}
}

func TestAFileWithAMistakeFails(t *testing.T) {
	const snapshot = ", request: {template: web}, expect: {snapshot: s.yaml}}\n"
	for text, failure := range map[string]string{
		"":        "no list of cases",
		"[]":      "no list of cases",
		"name: a": "no list of cases",
		"- [":     "not valid YAML",
		"- a":     "must be a map",
		"- {}":    "name is missing",
		"- {name: a" + snapshot + "- {name: a" + snapshot: "the case on line 1 has the same name",
		"- {name: a" + snapshot + "- {name: b" + snapshot: `is also the snapshot of "a"`,
	} {
		t.Run(text, func(t *testing.T) {
			enterConfig(t, text)
			wantFailure(t, Options{}, failure)
		})
	}
}

func TestARunOfNoCaseIsAnError(t *testing.T) {
	enterConfig(t, "- {name: alpha, request: {template: web}, expect: {start: warm}}")
	_, err := runSuite(t, Options{Filter: regexp.MustCompile("alpah")})
	if err == nil || !strings.Contains(err.Error(), `did you mean "alpha"?`) {
		t.Errorf("a filter that matches nothing: %v", err)
	}
	must(t, os.RemoveAll(Folder))
	_, err = runSuite(t, Options{})
	if err == nil || !strings.Contains(err.Error(), "there are no test files") {
		t.Errorf("no folder: %v", err)
	}
}

func TestASnapshotIsWrittenOnceAndThenHolds(t *testing.T) {
	for _, subject := range []string{"request: {template: web}", "stub: " + testStub} {
		for _, name := range []string{"beside.yaml", "new/folder/a.yaml"} {
			enterConfig(t, "- {name: a, "+subject+", expect: {snapshot: "+name+"}}")
			path := filepath.Join(Folder, name)
			wantFailure(t, Options{}, "does not exist")
			if got := wantFailure(t, Options{Update: true}, "").Cases[0].Updated; got != path {
				t.Errorf("updated %q, want %q", got, path)
			}
			text, err := os.ReadFile(path)
			must(t, err)
			write(t, path, "\ufeff# Mine.\r\n"+strings.ReplaceAll(string(text), "\n", "\r\n"))
			if got := wantFailure(t, Options{Update: true}, "").Cases[0].Updated; got != "" {
				t.Errorf("%s was written again", got)
			}
			write(t, "templates.json", strings.ReplaceAll(testCatalog, "web:1", "web:2"))
			wantFailure(t, Options{}, "- image: web:1 + image: web:2")
			write(t, path, "{")
			wantFailure(t, Options{}, "[syntax]")
			wantFailure(t, Options{Update: true}, "")
			wantFailure(t, Options{}, "")
		}
	}
}

func TestASnapshotFollowsNoLinkOutOfTheFolder(t *testing.T) {
	enterConfig(t, "- {name: a, request: {template: web}, expect: {snapshot: up/templates.json}}")
	must(t, os.Symlink("..", "tests/up"))
	wantFailure(t, Options{Update: true}, "cannot use the snapshot")
	text, err := os.ReadFile("templates.json")
	must(t, err)
	if string(text) != testCatalog {
		t.Error("the catalogue was overwritten")
	}
}

func TestOnlyTheCasesThatRanTriggerRules(t *testing.T) {
	enterConfig(t, `
- {name: one, request: {template: web, env: {SECRET: x}}, expect: {denied: [secret]}}
- {name: two, request: {template: web, user: bob}, expect: {warned: [bob]}}`)
	for filter, want := range map[string][]string{"": {"red"}, "^t": {"secret", "red"}} {
		var got []string
		for _, rule := range wantFailure(t, Options{Filter: regexp.MustCompile(filter)}, "").Untriggered {
			got = append(got, rule.Name)
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("--run %q: %s", filter, diff)
		}
	}
}

// A key that only the schema had would be accepted, and then ignored.
func TestTheSchemaMatchesTheGoTypes(t *testing.T) {
	for key, goType := range map[string]reflect.Type{
		"request": reflect.TypeFor[request](),
		"as":      reflect.TypeFor[engine.User](),
		"expect":  reflect.TypeFor[expectation](),
	} {
		var names []string
		for field := range goType.Fields() {
			name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			if name == "" {
				name = field.Name
			}
			names = append(names, name)
		}
		slices.Sort(names)
		if diff := cmp.Diff(names, slices.Sorted(maps.Keys(schemas.TestCase().Properties[key].Properties))); diff != "" {
			t.Errorf("%s: %s", key, diff)
		}
	}
}
