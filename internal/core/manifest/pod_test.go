package manifest_test

import (
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/core/manifest"
)

func TestTheMainContainerIsTheOneNamedSandboxOrElseTheFirst(t *testing.T) {
	tests := map[string]string{
		"containers: [{name: a}, {name: sandbox}]": "sandbox",
		"containers: [{name: a}, {name: b}]":       "a",
		"containers: []":                           "",
	}
	for spec, want := range tests {
		rs := withPodSpec(t, spec)
		plain := manifest.Text(manifest.MainContainer(manifest.PodSpec(rs)), "name")
		typed := ""
		if container := manifest.TypedMainContainer(manifest.TypedPodSpec(rs)); container != nil {
			typed = container.Name
		}
		if plain != want || typed != want {
			t.Errorf("%s: got %q and %q, want %q", spec, plain, typed, want)
		}
	}
}

func TestPodQoSFollowsKubernetes(t *testing.T) {
	const limits = "limits: {cpu: 1, memory: 1Gi}"
	tests := map[string]corev1.PodQOSClass{
		"containers: [{}]": "BestEffort",
		"containers: [{resources: {requests: {cpu: 1}}}]":                     "Burstable",
		"containers: [{resources: {limits: {cpu: 1}}}]":                       "Burstable",
		"containers: [{resources: {" + limits + "}}]":                         "Guaranteed",
		"containers: [{resources: {requests: {cpu: 1000m}, " + limits + "}}]": "Guaranteed",
		"containers: [{resources: {requests: {cpu: 500m}, " + limits + "}}]":  "Burstable",
		"initContainers: [{}], containers: [{resources: {" + limits + "}}]":   "Burstable",
	}
	for spec, want := range tests {
		if got := manifest.PodQoS(withPodSpec(t, spec)); got != want {
			t.Errorf("%s: got %s, want %s", spec, got, want)
		}
	}
}

func TestParseQuantityRefusesWhatTheLibraryMisreads(t *testing.T) {
	tests := map[string]bool{
		"500m":                  true,
		"1e-99":                 true,
		"1e-100":                false,
		"Mi":                    false,
		"1GB":                   false,
		strings.Repeat("1", 40): true,
		strings.Repeat("1", 41): false,
	}
	for text, want := range tests {
		if _, ok := manifest.ParseQuantity(text); ok != want {
			t.Errorf("%s: got %t", text, ok)
		}
	}
}

func TestResourceListTakesABadAmountForZero(t *testing.T) {
	list := manifest.ResourceList("250m", "much")
	if list.Cpu().MilliValue() != 250 || !list.Memory().IsZero() {
		t.Errorf("got %v", list)
	}
}

func TestParseImageCompletesAReference(t *testing.T) {
	const name = "example.com/a"
	digest := "sha256:" + strings.Repeat("a", 64)
	tests := []struct {
		text     string
		want     manifest.Image
		floating bool
	}{
		{"python", manifest.Image{Name: "docker.io/library/python"}, true},
		{name + ":latest", manifest.Image{Name: name, Tag: "latest"}, true},
		{name + ":1", manifest.Image{Name: name, Tag: "1"}, false},
		{name + "@" + digest, manifest.Image{Name: name, Digest: digest}, false},
	}
	for _, tt := range tests {
		got, err := manifest.ParseImage(tt.text)
		if err != nil || got != tt.want || got.Floating() != tt.floating {
			t.Errorf("%s: got %+v and %v", tt.text, got, err)
		}
	}
}

func TestParseImageSaysWhatIsWrong(t *testing.T) {
	tests := map[string]string{
		"Python":                  "its repository must be lower-case",
		"a b":                     "invalid reference format",
		strings.Repeat(" ", 1025): "repository name must not be more than 255 characters",
	}
	for text, want := range tests {
		if _, err := manifest.ParseImage(text); err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
