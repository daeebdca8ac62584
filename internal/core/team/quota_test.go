package team_test

import (
	"fmt"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/yaml"

	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/team"
)

func TestAQuotaRefusesOnlyWhatGrowsPastIt(t *testing.T) {
	quota := team.Quota{team.Sandboxes: 2, team.CPU: 4000, team.Memory: 1 << 30}
	for _, tc := range []struct {
		name        string
		used, asked team.Amounts
		want        string
	}{
		{"to the limit", team.Amounts{team.Sandboxes: 1}, team.Amounts{team.Sandboxes: 1, team.CPU: 4000}, "<nil>"},
		{"unlimited", team.Amounts{team.Templates: 9}, team.Amounts{team.Templates: 1}, "<nil>"},
		{"over another quota", team.Amounts{team.CPU: 9000}, team.Amounts{team.Sandboxes: 1, team.CPU: 0}, "<nil>"},
		{"full", team.Amounts{team.CPU: 3500}, team.Amounts{team.CPU: 501},
			`the quota cpu of team "blue" is exceeded: it uses 3500m of 4, and the request needs 501m more; ` +
				`free some, or ask an admin to raise the quota`},
		{"too large", nil, team.Amounts{team.Memory: 2 << 30},
			`the quota memory of team "blue" is exceeded: it uses 0 of 1Gi, and the request needs 2Gi more; ` +
				`ask for less, or ask an admin to raise the quota`},
	} {
		t.Run(tc.name, func(t *testing.T) { equal(t, fmt.Sprint(quota.Check("blue", tc.used, tc.asked)), tc.want) })
	}
}

func TestGrowthLeavesOutWhatShrinks(t *testing.T) {
	before := team.Amounts{team.Templates: 1, team.TemplateBytes: 10, team.PoolMembers: 5}
	after := team.Amounts{team.Templates: 1, team.TemplateBytes: 15, team.PoolMembers: 2}
	equal(t, after.GrowthFrom(before), team.Amounts{team.TemplateBytes: 5})
}

func TestAReportHasEveryQuotaInCoresAndBytes(t *testing.T) {
	report := team.Quota{team.CPU: 4000, team.Sandboxes: 0}.Report("blue", team.Amounts{team.CPU: 1500, team.Memory: 1024})
	equal(t, string(manifest.JSON(report)), `{"team":"blue","quotas":{"checkpointStorage":{"used":0},`+
		`"concurrentBuilds":{"used":0},"cpu":{"used":1.5,"limit":4},"memory":{"used":1024},"poolMembers":{"used":0},`+
		`"sandboxes":{"used":0,"limit":0},"templateBytes":{"used":0},"templates":{"used":0}}}`)
}

// podSpec reads YAML in which SIZE stands for limits of one core and 1Gi.
func podSpec(t *testing.T, text string) *corev1.PodSpec {
	t.Helper()
	text = strings.ReplaceAll(text, "SIZE", "resources: {limits: {cpu: 1, memory: 1Gi}}")
	spec := &corev1.PodSpec{}
	if err := yaml.UnmarshalStrict([]byte(text), spec); err != nil {
		t.Fatal(err)
	}
	return spec
}

func TestASandboxCountsItsPodsLimits(t *testing.T) {
	for _, tc := range []struct {
		name, spec        string
		pods, cpu, memory int64
	}{
		{"two containers", `containers: [{SIZE}, {SIZE}]`, 1, 2000, 2 << 30},
		{"an init container", `{containers: [{SIZE}], initContainers: [{resources: {limits: {cpu: 3}}}]}`, 1, 3000, 1 << 30},
		{"a sidecar", `{containers: [{SIZE}], initContainers: [{restartPolicy: Always, SIZE}]}`, 1, 2000, 2 << 30},
		{"the pod's own", `{SIZE, containers: [{SIZE}, {SIZE}]}`, 1, 1000, 1 << 30},
		{"no limits", `containers: [{}]`, 1, 0, 0},
		{"three pods", `containers: [{SIZE}]`, 3, 3000, 3 << 30},
		{"past an int64", `containers: [{resources: {limits: {memory: 7Ei}}}]`, 4, 0, team.MaxAmount},
	} {
		t.Run(tc.name, func(t *testing.T) {
			want := team.Amounts{team.Sandboxes: 1, team.CPU: tc.cpu, team.Memory: tc.memory}
			equal(t, team.SandboxUse(podSpec(t, tc.spec), tc.pods), want)
		})
	}
}

func TestAQuotaOfCPUNeedsEveryContainersLimit(t *testing.T) {
	const refusal = `error: container "b" has no cpu limit, so the quota of team "blue" cannot count it ` +
		`[quota-needs-limit] (set its resources.limits.cpu above 0)`
	for spec, want := range map[string]string{
		`containers: [{name: b, resources: {limits: {cpu: 1}}}]`: "",
		`{SIZE, containers: [{name: b}]}`:                        "",
		`containers: [{SIZE}, {name: b}]`:                        refusal,
		`containers: [{name: b, resources: {limits: {cpu: 0}}}]`: refusal,
		`{containers: [{SIZE}], initContainers: [{name: b}]}`:    refusal,
	} {
		t.Run(spec, func(t *testing.T) {
			equal(t, brief(team.Quota{team.CPU: 1}.CheckLimitsAreSet("blue", podSpec(t, spec))), want)
		})
	}
}
