package dryrun_test

import (
	"context"
	"encoding/json"
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/dryrun"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/test/harness"
)

const fullCatalog = `
- name: web
  image: web:1
  pool:
    size: 1
    subsets: [{name: cheap, size: 1, patch: {spec: {nodeSelector: {kind: spot}}}}]
- name: db
  image: db:1
  volumeClaimTemplates:
    - metadata: {name: data}
      spec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 1Gi}}}
`

func TestOnlyWhatGivesOtherObjectsIsTried(t *testing.T) {
	old := compile(t, "ns", fullCatalog)
	edited := func(from, to string) *engine.Engine {
		return compile(t, "ns", strings.Replace(fullCatalog, from, to, 1))
	}
	everything := []string{"web ", "web web", "web web/cheap", "db "}
	for _, tc := range []struct {
		name      string
		old, next *engine.Engine
		want      []string
	}{
		{"no old engine", nil, old, everything},
		{"nothing", old, compile(t, "ns", fullCatalog), nil},
		{"values", old, compile(t, "ns", fullCatalog, "nodeSelector.a=b"), everything},
		{"an image", old, edited("db:1", "db:2"), []string{"db "}},
		{"a new name", old, edited("name: db", "name: sql"), []string{"sql "}},
		{"a claim", old, edited("1Gi", "2Gi"), []string{"db "}},
		{"a subset", old, edited("spot", "old"), []string{"web web/cheap"}},
		{"a template that does not render", old, edited("image: db:1", "port: 1"), nil},
	} {
		t.Run(tc.name, func(t *testing.T) {
			var got []string
			for _, trial := range dryrun.Changed(tc.old, tc.next) {
				got = append(got, trial.Template+" "+trial.Pool)
			}
			equal(t, got, tc.want)
		})
	}
}

func TestATrialSendsALabelledReplicaSetAndWhatItWouldOwn(t *testing.T) {
	e := compile(t, "ns", "- name: db"+strings.SplitAfter(fullCatalog, "name: db")[1])
	var paths, owners []string
	record := func(_ context.Context, path string, body []byte) error {
		var object manifest.Object
		err := json.Unmarshal(body, &object)
		equal(t, manifest.Text(object, "metadata", "labels", apis.LabelDryRun), "true")
		equal(t, manifest.Get(object, "spec", "template", "metadata", "labels", apis.LabelDryRun), nil)
		paths = append(paths, path)
		for _, owner := range manifest.Items(object, "metadata", "ownerReferences") {
			owners = append(owners, manifest.Text(owner, "kind"))
		}
		return err
	}
	harness.Must(t, tryAll(t, record, e).Err())
	equal(t, paths, []string{
		"/apis/apps/v1/namespaces/ns/replicasets",
		"/api/v1/namespaces/ns/pods",
		"/api/v1/namespaces/ns/persistentvolumeclaims",
	})
	equal(t, owners, []string{"ReplicaSet", "ReplicaSet"})
}

func TestATrialLeavesThePoolsSharedSampleAlone(t *testing.T) {
	e := compile(t, "ns", fullCatalog)
	sample := e.Pools(e.Catalog().Named("web"))[0].Sample.Object
	before := manifest.Copy(sample)
	tryAll(t, func(context.Context, string, []byte) error { return nil }, e)
	equal(t, sample, before)
}
