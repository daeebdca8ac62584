package plugin

import (
	"encoding/json"
	"encoding/xml"
	"testing"

	"helm-sandbox/internal/cli/configtest"
	"helm-sandbox/test/harness"
)

func TestTheCasesThatInitWritesPassAndItsJobRunsThem(t *testing.T) {
	enterFolder(t, nil)
	run(t, "init").OK(t)
	const want = "ok   python gets the memory that it asks for\nok   no plain secrets\n2 passed, 0 failed\n"
	wantText(t, run(t, "test").OK(t), want)
	harness.Contains(t, harness.Read(t, ".github/workflows/sandboxes.yaml"), "run: helm sandbox test .")
	harness.Contains(t, harness.Read(t, "schemas/tests.schema.json"), "helm-sandbox tests")
}

func TestEachFormatReportsAFailureItsDiffAndTheUntriggeredRules(t *testing.T) {
	enterFolder(t, map[string]string{
		"c/templates.json":  testCatalog,
		"c/policies/a.rego": "package sandbox.admission\ndeny contains \"no\" if input.sandbox.user == \"x\"",
		"c/tests/a.yaml": `- {name: good, request: {template: web}, expect: {start: warm, snapshot: s/web.yaml}}
- {name: "<bad>", request: {template: web}, expect: {object: {spec: {replicas: 2}}}}`,
	})
	text := run(t, "test c --update")
	for _, want := range []string{
		"ok   good\n     wrote c/tests/s/web.yaml\nFAIL <bad>\nc/tests/a.yaml:2:80: error: ",
		"    -  replicas: 2\n    +  replicas: 1\n",
		"    c/policies/a.rego:2:1: deny (sandbox.admission)\n1 passed, 1 failed\n",
	} {
		harness.Contains(t, text.Stdout, want)
	}
	if text.Code != exitRefused {
		t.Error(text)
	}

	var tests configtest.Report
	harness.Must(t, json.Unmarshal([]byte(run(t, "test c -o json").Stdout), &tests))
	if tests.Passed != 1 || tests.Failed != 1 || len(tests.Untriggered) != 1 {
		t.Fatalf("%+v", tests)
	}
	harness.Contains(t, tests.Cases[1].Failures[0].Diff, "+  replicas: 1")

	var junit struct {
		Failures []string `xml:"testsuite>testcase>failure"`
		Output   string   `xml:"testsuite>system-out"`
	}
	harness.Must(t, xml.Unmarshal([]byte(run(t, "test c -o junit").Stdout), &junit))
	if len(junit.Failures) != 1 {
		t.Fatalf("%+v", junit)
	}
	harness.Contains(t, junit.Failures[0], "+  replicas: 1")
	harness.Contains(t, junit.Output, "a.rego:2:1")
}

func TestATestRunThatChecksNothingDoesNotPass(t *testing.T) {
	enterFolder(t, nil)
	run(t, "test").Refused(t, "there are no test files")
	run(t, "init").OK(t)
	run(t, "test --run absent").Refused(t, `no case's name matches "absent"`)
	if result := run(t, "test --run ("); result.Code != exitUsage {
		t.Error(result)
	}
}

func TestCasesDoNotDependOnTheKubeconfigsNamespace(t *testing.T) {
	enterFolder(t, map[string]string{
		"tests/a.yaml": "- {name: a, request: {template: python}, expect: {object: {metadata: {namespace: default}}}}",
	})
	t.Setenv("HELM_NAMESPACE", "mine")
	result := run(t, "test")
	result.OK(t)
	harness.Contains(t, result.Stderr, "the cases run in the namespace default, not mine")
	t.Setenv("SANDBOX_NAMESPACE", "pools")
	harness.Contains(t, run(t, "test").Stdout, "+  namespace: pools")
}
