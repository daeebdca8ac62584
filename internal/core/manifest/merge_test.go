package manifest_test

import (
	"testing"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

func podSpecShape() *manifest.Shape { return manifest.PodTemplate().Field("spec") }

func TestExtendMergesAsKubernetesDoesWithNewItemsLast(t *testing.T) {
	tests := []struct{ name, base, patch, want string }{
		{
			"keyed lists",
			"containers: [{name: a, env: [{name: A}]}, {name: b}]",
			"containers: [{name: c}, {name: a, env: [{name: B}]}]",
			"containers: [{name: a, env: [{name: A}, {name: B}]}, {name: b}, {name: c}]",
		},
		{"other lists", "tolerations: [{key: a}]", "tolerations: [{key: b}]", "tolerations: [{key: b}]"},
		{"null", "{hostname: a, subdomain: b}", "hostname: null", "subdomain: b"},
		{"a directive", "volumes: [{name: a}]", "volumes: [{name: a, $patch: delete}]", "volumes: []"},
		{"unknown fields", "new: {a: 1, list: [1]}", "new: {list: [2]}", "new: {a: 1, list: [2]}"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			base := parse(t, tt.base)
			got, err := podSpecShape().Extend(base, parse(t, tt.patch))
			if err != nil {
				t.Fatal(err)
			}
			if diff := cmp.Diff(parse(t, tt.want), got); diff != "" {
				t.Error(diff)
			}
			if diff := cmp.Diff(parse(t, tt.base), base); diff != "" {
				t.Errorf("the base changed: %s", diff)
			}
		})
	}
}

func TestExtendRefusesAnItemWithoutAPlainMergeKey(t *testing.T) {
	base := parse(t, "containers: [{name: [a]}]")
	for _, patch := range []string{"containers: [{name: [a]}]", "containers: [{image: a}]"} {
		if got, err := podSpecShape().Extend(base, parse(t, patch)); err == nil {
			t.Errorf("%s gives %v", patch, got)
		}
	}
}

func TestDifferenceFindsTheFirstFieldThatMeansSomethingElse(t *testing.T) {
	tests := []struct {
		a, b string
		want finding.Path
	}{
		{"{hostname: '', volumes: [], affinity: {}}", "subdomain: null", nil},
		{"overhead: {cpu: 1}", "overhead: {cpu: 1000m}", nil},
		{"overhead: {cpu: 1}", "overhead: {cpu: 2}", finding.Path{"overhead", "cpu"}},
		{"hostname: '1'", "hostname: 1000m", finding.Path{"hostname"}},
		{"subdomain: a", "hostname: a", finding.Path{"hostname"}},
		{"volumes: [{name: a}]", "volumes: [{name: a}]", nil},
		{"volumes: [{name: a}]", "volumes: [{name: b}]", finding.Path{"volumes", "0", "name"}},
		{"volumes: [{name: a}]", "volumes: [{name: a}, {name: b}]", finding.Path{"volumes"}},
	}
	for _, tt := range tests {
		if diff := cmp.Diff(tt.want, podSpecShape().Difference(parse(t, tt.a), parse(t, tt.b))); diff != "" {
			t.Errorf("%s and %s: %s", tt.a, tt.b, diff)
		}
	}
}

func TestOverridesDropsTheDefaultsThatWouldOverrideTheBase(t *testing.T) {
	const (
		image        = "name: a, image: a"
		pullAlways   = image + ", imagePullPolicy: Always"
		pullNever    = image + ", imagePullPolicy: Never"
		defaultProbe = "name: a, livenessProbe: {periodSeconds: 10}"
		slowProbe    = "name: a, livenessProbe: {periodSeconds: 60}"
	)
	tests := []struct{ name, container, base, want string }{
		{"a placeholder image", "name: a, image: auto, imagePullPolicy: Always", image, "name: a"},
		{"a harmless pull policy", pullAlways, image, pullAlways},
		{"an overriding pull policy", pullAlways, pullNever, image},
		{"a chosen pull policy", pullNever, pullAlways, pullNever},
		{"a harmless default", defaultProbe, image, defaultProbe},
		{"an overriding default", defaultProbe, slowProbe, "name: a, livenessProbe: {}"},
		{"a chosen value", slowProbe, defaultProbe, slowProbe},
		{"unset fields", "name: a, args: null, resources: {}", image, "name: a"},
	}
	template := func(container string) manifest.Object { return parse(t, "spec: {containers: [{"+container+"}]}") }
	for _, tt := range tests {
		stub := template(tt.container)
		manifest.Map(stub, "spec")["dnsPolicy"] = "ClusterFirst"
		if diff := cmp.Diff(template(tt.want), manifest.Overrides(stub, template(tt.base), false)); diff != "" {
			t.Errorf("%s: %s", tt.name, diff)
		}
	}
}

func TestWithoutDefaultsUndoesWhatTheAPIServerAdded(t *testing.T) {
	const stored = `
metadata: {creationTimestamp: null}
spec:
  restartPolicy: Always
  securityContext: {}
  initContainers: [{image: "a:1", imagePullPolicy: IfNotPresent, ports: [{containerPort: 80, protocol: TCP}]}]
  volumes: [{emptyDir: {}}, {secret: {defaultMode: 420}}]
`
	want := parse(t, `
spec:
  initContainers: [{image: "a:1", ports: [{containerPort: 80}]}]
  volumes: [{emptyDir: {}}, {secret: {}}]
`)
	template := parse(t, stored)
	if diff := cmp.Diff(want, manifest.WithoutDefaults(template)); diff != "" {
		t.Error(diff)
	}
	if diff := cmp.Diff(parse(t, stored), template); diff != "" {
		t.Errorf("the input changed: %s", diff)
	}
}

func TestTranslateFollowsAListItemByItsMergeKey(t *testing.T) {
	pod := func(names ...string) manifest.Object {
		var containers []any
		for _, name := range names {
			containers = append(containers, manifest.Object{"name": name})
		}
		return manifest.Object{"spec": manifest.Object{"containers": containers}}
	}
	for _, c := range []struct {
		from, to manifest.Object
		want     string
	}{
		{pod("a", "b"), pod("b"), "spec.containers[0].image"},
		{pod("b", "b"), pod("b", "b"), "spec.containers[1].image"},
		{pod("a", "b"), pod("a", "c"), "spec.containers"},
	} {
		got := manifest.PodTemplate().Translate([]string{"spec", "containers", "1", "image"}, c.from, c.to)
		if got.String() != c.want {
			t.Errorf("from %v to %v: got %s, want %s", c.from, c.to, got, c.want)
		}
	}
}
