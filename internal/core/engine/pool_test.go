package engine_test

import (
	"fmt"
	"testing"

	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
)

// smallSandboxYAML keeps the pinned revisions apart from changes to the default sandbox.yaml.
const smallSandboxYAML = `apiVersion: apps/v1
kind: ReplicaSet
spec:
  selector:
    matchLabels: {sandbox: {{ .Sandbox.Name }}}
  template:
    spec:
      automountServiceAccountToken: false
      containers:
        - name: sandbox
          image: {{ .Sandbox.Image }}
`

const everyFeature = `
- name: a
  image: a:1
  network: {mode: block-all}
  warmProcesses: [{name: helper, command: [echo, $HOME]}]
  volumeClaimTemplates:
    - {metadata: {name: data}, spec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 1Gi}}}}
  pool: {minIdle: 1, maxIdle: 3, subsets: [{name: b, size: 2, patch: {spec: {nodeSelector: {cheap: "yes"}}}}]}`

// Members store their pool's revision. If these values change, an upgrade replaces every member.
func TestPoolsKeepTheRevisionsThatMembersStore(t *testing.T) {
	const volatile = smallSandboxYAML + "          workingDir: /{{ randAlpha 8 }}\n"
	for sandboxYAML, want := range map[string][]string{
		smallSandboxYAML: {"a 1-3 11e0c8f0ca509370", "a/b 2-2 04f2bd5ac154270a"},
		volatile:         {"a 1-3 e76a598d6e95093e", "a/b 2-2 ba9f2727e6da737e"},
	} {
		e := compile(t, everyFeature, sandboxYAML, "")
		var got []string
		for _, pool := range e.Pools(e.Catalog().Named("a")) {
			got = append(got, fmt.Sprintf("%s %d-%d %s", pool.Key, pool.MinIdle, pool.MaxIdle, pool.Revision))
		}
		equal(t, got, want)
	}
}

func TestOnlyASubsetsMembersHaveItsPatch(t *testing.T) {
	e := compile(t, everyFeature, "", "")
	pools := e.Pools(e.Catalog().Named("a"))
	if len(pools) != 2 {
		t.Fatalf("got %d pools: %v", len(pools), e.Lint())
	}
	for i, want := range []string{"", "yes"} {
		member, findings := pools[i].Member(engine.SampleID)
		if member == nil {
			t.Fatal(findings.Err())
		}
		equal(t, manifest.Text(manifest.PodSpec(member.Object), "nodeSelector", "cheap"), want)
		equal(t, manifest.Text(member.Object, "metadata", "labels", "sbx-pool"), "true")
		equal(t, pools[i].Own().Key, "a")
	}
}

func TestATeamsPoolHasTheTeamInItsKey(t *testing.T) {
	shared := compile(t, everyFeature, "", "")
	e, findings := shared.With("blue:1", []byte(`{"name": "b", "image": "b:1", "pool": {"size": 1}}`))
	if e == nil {
		t.Fatal(findings.Err())
	}
	pool := e.Pools(e.Catalog().Named("b"))[0]
	equal(t, pool.Key, "blue%3A1:b")
	equal(t, pool.Team, "blue:1")

	_, findings = shared.With("blue", []byte(`[{"name": "b", "image": "b:1"}, {"name": "c", "image": "c:1"}]`))
	equal(t, rules(findings), "error wrong-type")
}
