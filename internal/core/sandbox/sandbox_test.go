package sandbox_test

import (
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

const someID = "0123456789abcdef0123456789abcdef"

func merge(t *testing.T, request sandbox.Request, template string) *sandbox.Sandbox {
	t.Helper()
	s, _, findings := sandbox.Merge(&request, catalog.Template{Name: template, Image: "t"})
	if findings != nil {
		t.Fatal(findings)
	}
	return s
}

func TestASandboxGetsTheIDOrNameThatItLacks(t *testing.T) {
	for _, tc := range []struct {
		request            sandbox.Request
		template, name, id string
	}{
		{sandbox.Request{Name: "a", ID: someID}, "go", "a", someID},
		{sandbox.Request{Namespace: "ns", Name: "a"}, "go", "a", "09ac74bb56f19d2c7ed9313d323ae561"},
		{sandbox.Request{ID: someID}, "Code_Py.3!", "sbx-code-py-3-0123456789ab", someID},
		{sandbox.Request{ID: someID}, "研究", "sbx-0123456789ab", someID},
		{sandbox.Request{ID: someID}, strings.Repeat("a", 70), "sbx-" + strings.Repeat("a", 46) + "-0123456789ab", someID},
	} {
		if s := merge(t, tc.request, tc.template); s.Name != tc.name || s.ID != tc.id {
			t.Errorf("got %s and %s, want %s and %s", s.Name, s.ID, tc.name, tc.id)
		}
	}
}

func TestSandboxesWithoutANameGetDifferentIDs(t *testing.T) {
	first := merge(t, sandbox.Request{}, "go")
	second := merge(t, sandbox.Request{}, "go")
	if !sandbox.IsID(first.ID) || first.ID == second.ID {
		t.Errorf("got %s and %s", first.ID, second.ID)
	}
}

func TestAnIDIs32LowerCaseHexDigits(t *testing.T) {
	for _, text := range []string{"", someID[1:], someID + "0", strings.ToUpper(someID), someID[:9] + "g" + someID[10:]} {
		if sandbox.IsID(text) {
			t.Errorf("%q counts as an ID", text)
		}
	}
}

func TestTheStoredRecordReadsBack(t *testing.T) {
	s := merge(t, sandbox.Request{Name: "a", ID: someID, User: "<ann>", Timeout: "1m"}, "go")
	const want = `{"name":"a","template":"go","user":"<ann>","isPool":false,"id":"` + someID + `","image":"t",` +
		`"timeout":60,"cpu":"200m","memory":"500Mi","cpu_limit":"1000m","memory_limit":"2000Mi","port":8080}`
	if got := s.Data(); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	stored, err := sandbox.FromData(want)
	if err != nil {
		t.Fatal(err)
	}
	if got := stored.Data(); got != want {
		t.Errorf("it reads back as %s", got)
	}
	if got := stored.End(time.Unix(100, 0)).Unix(); got != 160 {
		t.Errorf("it ends at %d, want 160", got)
	}
}

func TestAnUnreadableRecordNamesItsAnnotation(t *testing.T) {
	if _, err := sandbox.FromData("{"); err == nil || !strings.Contains(err.Error(), "the sandbox-data annotation") {
		t.Errorf("got %v", err)
	}
}

func TestLabelsIdentifyASandboxWithLegalValues(t *testing.T) {
	got := merge(t, sandbox.Request{Name: "a", ID: someID, User: "ann@example.com", Pool: true}, "go").Labels()
	want := map[string]string{
		"sandbox":      "a",
		"sbx-id":       someID,
		"sbx-user":     manifest.LabelValue("ann@example.com"),
		"sbx-template": "go",
		"sbx-pool":     "true",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestPrerequisitesAreRecordedOnlyIfThereAreAny(t *testing.T) {
	for want, prerequisites := range map[string]apis.Prerequisites{
		``:                                 {NetworkKey: "go"},
		`{"claims":[{}]}`:                  {VolumeClaims: []map[string]any{{}}},
		`{"network":{"mode":"block-all"}}`: {Network: &apis.Network{Mode: apis.NetworkBlockAll}},
	} {
		object := manifest.Object{}
		recorded := sandbox.RecordPrerequisites(object, prerequisites)
		got := manifest.Text(object, "metadata", "annotations", apis.AnnotationPrerequisites)
		if got != want || recorded != (want != "") {
			t.Errorf("got %q and %t, want %q", got, recorded, want)
		}
	}
}

func TestTheGateIsAddedOnceBesideOthers(t *testing.T) {
	object := manifest.Object{}
	spec := manifest.Ensure(object, "spec", "template", "spec")
	spec["schedulingGates"] = []any{manifest.Object{"name": "other"}}
	sandbox.AddGate(object)
	sandbox.AddGate(object)
	const want = `[{"name":"other"},{"name":"helm-sandbox/start"}]`
	if got := string(manifest.JSON(spec["schedulingGates"])); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestAStartupScriptPassesTheNamedVariablesAndTheExitCode(t *testing.T) {
	const value = "it's $(not run)\n"
	env := map[string]string{"PASSED": value, "COPY": value, "WITHHELD": "a"}
	for command, want := range map[string]int{
		`[ "$PASSED" = "$COPY" ] && [ ${#PASSED} = 16 ]`: 0,
		`[ -n "$WITHHELD" ]`:                             1,
		`exit '7'`:                                       7,
	} {
		script := sandbox.StartupScript(apis.Startup{Command: command, Env: []string{"PASSED", "COPY"}}, env)
		shell := exec.CommandContext(t.Context(), "sh")
		// The script opens the log of its container's first process, which is not this test's to open.
		shell.Stdin = strings.NewReader(strings.ReplaceAll(script, "/proc/1/fd/1", "/dev/null"))
		err := shell.Run()
		if got := shell.ProcessState.ExitCode(); got != want {
			t.Errorf("%s: got %d (%v), want %d", command, got, err, want)
		}
	}
}
