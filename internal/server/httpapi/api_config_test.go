package httpapi_test

import (
	"strings"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

const (
	getCatalogue  = "GET /api/v1/config/templates"
	saveCatalogue = "POST /api/v1/config/templates"
)

// catalogueWith returns the tests' catalogue with one more template.
func catalogueWith(name string) string {
	entry := `{"name": "` + name + `", "description": "A test.", "image": "added:1"}`
	return strings.TrimSuffix(catalogue, "]") + "," + entry + "]"
}

// The tests that change the configuration do not run in parallel.
func TestTheCatalogueIsSavedOnlyIfItIsValidAndUnchanged(t *testing.T) {
	stack := newStack(t)
	defer stack.Configure(t, configuration())
	read := stack.API.Call(t, AnnKey, getCatalogue, "").Is(t, 200)
	checkFields(t, read, map[string]string{"data": catalogue})
	save := func(text string) Answer {
		return stack.API.Call(t, RootKey, saveCatalogue, text, "If-Match", read.Header.Get("ETag"))
	}
	save(`[{"name": "a"}]`).Is(t, 400, `"rule":"image-missing"`)
	save(" ").Is(t, 400, "it is empty")
	saved := save("// A comment.\n"+catalogueWith("added")).Is(t, 200)
	save(catalogueWith("lost")).Is(t, 412, "someone else has changed it")

	reread := stack.API.Call(t, AnnKey, getCatalogue, "").Is(t, 200, "// A comment.", "added")
	if got, want := reread.Header.Get("ETag"), saved.Header.Get("ETag"); got != want {
		t.Errorf("the save gave the ETag %s, and a read gives %s", want, got)
	}
	Eventually(t, func() error {
		revision := stack.API.Call(t, AnnKey, "GET /api/v1/overview", "").Text("data.revision")
		return Want(revision == saved.Text("data.revision"), "revision %s is in force", revision)
	})
}

func TestTheSandboxTemplateMayBeSentBackAsAJSONString(t *testing.T) {
	stack := newStack(t)
	defer stack.Configure(t, configuration())
	text := stack.API.Call(t, AnnKey, "GET /api/v1/config/blueprint", "").Is(t, 200, "kind: ReplicaSet").Text("data")
	edited := text + "# An edit.\n"
	stack.API.Call(t, RootKey, "POST /api/v1/config/blueprint", toJSON(t, edited), "If-Match", "*").Is(t, 200)
	read := stack.API.Call(t, AnnKey, "GET /api/v1/config/sandbox-template", "")
	checkFields(t, read, map[string]string{"data": edited})
}

func TestAConfigurationThatHelmOwnsIsNotSaved(t *testing.T) {
	stack := newStack(t)
	setManagedBy := func(value string) {
		patch := []byte(`{"metadata": {"labels": {"` + apis.LabelManagedBy + `": ` + value + `}}}`)
		_, err := stack.CoreV1().ConfigMaps(System).
			Patch(t.Context(), apis.DefaultConfigName, types.MergePatchType, patch, metav1.PatchOptions{})
		Must(t, err)
	}
	setManagedBy(`"Helm"`)
	defer setManagedBy("null")
	stack.API.Call(t, RootKey, saveCatalogue, catalogue).Is(t, 409, "Helm owns this configuration")
}

func TestAnEditIsCheckedAndPreviewedWithoutBeingSaved(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	check := func(body map[string]string) Answer {
		return api.Call(t, RootKey, "POST /api/v1/config/check", toJSON(t, body)).Is(t, 200)
	}
	checked := check(map[string]string{"templates": catalogueWith("tried"), "preview": "tried"})
	Contains(t, checked.Text("data.preview"), "added:1")
	Contains(t, checked.Text("data.diff"), `+,{"name": "tried"`)
	Contains(t, checked.Text("data.changes"), "tried")
	Contains(t, checked.Text("data.names"), "plain", "tried")
	Contains(t, check(map[string]string{}).Text("data.preview"), "sbx-template: plain")
	check(map[string]string{"sandboxTemplate": ""}).Is(t, 200, "it is empty", `"names":[]`, `"preview":""`)
	checkLacks(t, api.Call(t, RootKey, getCatalogue, "").Is(t, 200).Body, "tried")
}

func TestExplainAnswersAsACreateWouldAndCreatesNothing(t *testing.T) {
	t.Parallel()
	const explain = "POST /api/v1/explain"
	checkExchanges(t, newStack(t).API, []exchange{
		{AnnKey, explain, `{"template": "warm", "name": "explained"}`, 200, `"warm":true`},
		{AnnKey, explain, `template: any-node.22`, 200, "docker.io/library/node:22"},
		{AnnKey, explain, `{"image": "busybox:1.37"}`, 200, `"matchedBy":"image"`},
		{BobKey, explain, `{"template": "plain", "app": "denied"}`, 400, "not for bob of red"},
		{AnnKey, explain, `{"template": "plain:v1"}`, 404, "not found"},
		{AnnKey, explain, `{"isPool": true}`, 400, "isPool cannot be honoured"},
		{AnnKey, "GET /api/v1/sandbox/explained", "", 404, "not found"},
		{RootKey, "GET /api/v1/overview", "", 200, `"user":"root","team":"blue","admin":true`},
		{BobKey, "GET /api/v1/overview", "", 200, `{"name":"plain","description":"A test.","image":"busybox:1.37"`},
	})
}
