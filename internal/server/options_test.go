package server

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"

	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/registry"
	"helm-sandbox/internal/server/builds"
	"helm-sandbox/internal/server/checkpoints"
	"helm-sandbox/internal/server/sandboxes"
)

// optionsFrom reads the options from some variables. POD_NAMESPACE is "system" unless they hold it.
func optionsFrom(env map[string]string) (Options, error) {
	return OptionsFromEnv(func(name string) string {
		value, isSet := env[name]
		if !isSet && name == "POD_NAMESPACE" {
			return "system"
		}
		return value
	})
}

func defaultOptions() Options {
	return Options{
		Namespace:        "system",
		ConfigMap:        "helm-sandbox",
		KeysSecret:       "helm-sandbox-keys",
		SandboxNamespace: "sandboxes",
		WatchNamespaces:  []string{},
		Engine:           engine.Options{PoolNamespaces: []string{}},
		Build: builds.Settings{
			Timeout: 30 * time.Minute,
			Grace:   30 * time.Second,
			Pod:     corev1.PodSpec{Containers: []corev1.Container{{}}},
		},
		Checkpoints: checkpoints.Settings{
			Registry:   registry.Layers{CredentialsFile: "/checkpoint-registry/config.json"},
			MaxSize:    10 << 30,
			KeepFrozen: time.Hour,
			Grace:      5 * time.Minute,
		},
		Traffic:             TrafficOptions{Public: sandboxes.PublicOnRequest, MaxOpenRequests: 1000, ShareFactor: 1},
		Hosts:               []string{"helm-sandbox.system.svc"},
		CertificateLifetime: 8760 * time.Hour,
		WebhookPort:         9443,
		StartPatience:       50 * time.Second,
		APIAddr:             ":10000",
		Network:             NetworkOptions{Patience: 15 * time.Second},
		MetricsAddr:         ":8080",
		HealthzAddr:         ":8081",
	}
}

func TestOptionsHaveDefaultsAndNoSeedWhenHelmOwnsTheConfiguration(t *testing.T) {
	got, err := optionsFrom(map[string]string{"CONFIG_OWNER": "helm"})
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(defaultOptions(), got); diff != "" {
		t.Error(diff)
	}
}

func TestEachVariableSetsItsOption(t *testing.T) {
	got, err := optionsFrom(map[string]string{
		"CONFIG_OWNER":         "helm",
		"CONFIGMAP_NAME":       "config",
		"KEYS_SECRET":          "keys",
		"SANDBOX_NAMESPACE":    "boxes",
		"POOL_NAMESPACES":      "blue red",
		"WATCH_NAMESPACES":     " a  b ",
		"SANDBOX_DOMAIN":       "boxes.test",
		"PUBLIC_TRAFFIC":       "never",
		"MAX_OPEN_REQUESTS":    "5",
		"SHARE_FACTOR":         "3",
		"SERVER_ADDR":          ":1",
		"CERTIFICATE_LIFETIME": "30s",
		"SANDBOX_INIT_IMAGE":   "own:1",
		"BUILD_SETTINGS":       `{"registry": "registry.test/built/"}`,
		"CHECKPOINT_REGISTRY":  "registry.test/kept/",
		"CHECKPOINT_SETTINGS":  `{"plainHTTP": true, "maxSize": "1Ki", "keepFrozen": "0s"}`,
	})
	if err != nil {
		t.Fatal(err)
	}
	want := defaultOptions()
	want.ConfigMap = "config"
	want.KeysSecret = "keys"
	want.SandboxNamespace = "boxes"
	want.WatchNamespaces = []string{"a", "b"}
	want.Traffic = TrafficOptions{Domain: "boxes.test", Public: sandboxes.PublicNever, MaxOpenRequests: 5, ShareFactor: 3}
	want.APIAddr = ":1"
	want.CertificateLifetime = 30 * time.Second
	want.Engine = engine.Options{Namespace: "boxes", InitImage: "own:1", BuildRegistry: "registry.test/built"}
	want.Engine.PoolNamespaces = []string{"blue", "red"}
	want.Engine.Checkpoints = true
	want.Checkpoints.Registry.Prefix = "registry.test/kept"
	want.Checkpoints.Registry.PlainHTTP = true
	want.Checkpoints.MaxSize = 1024
	want.Checkpoints.KeepFrozen = 0
	want.Build.OwnImage = "own:1"
	want.Build.Registry.Prefix = "registry.test/built"
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestABadVariableIsNamed(t *testing.T) {
	absent := filepath.Join(t.TempDir(), "absent")
	tests := []struct{ name, value, want string }{
		{"POD_NAMESPACE", "", "POD_NAMESPACE is not set"},
		{"CERTIFICATE_LIFETIME", "29s", `CERTIFICATE_LIFETIME is "29s"; give a duration of at least 30s`},
		{"CERTIFICATE_LIFETIME", "1y", `CERTIFICATE_LIFETIME is "1y"`},
		{"WEBHOOK_CLIENT_CA", "ca.crt", "webhook.clientCA: the authority must be a certificate in PEM"},
		{"WEBHOOK_CLIENT_NAMES", `["apiserver"]`, "webhook.clientCA: names are given, but no authority"},
		{"WEBHOOK_CLIENT_NAMES", "apiserver", "webhook.clientNames"},
		{"PUBLIC_TRAFFIC", "always", `PUBLIC_TRAFFIC: "always" is not one of onRequest, byDefault and never`},
		{"SHARE_FACTOR", "0", `SHARE_FACTOR is "0"`},
		{"MAX_OPEN_REQUESTS", "0", `MAX_OPEN_REQUESTS is "0"`},
		{"BUILD_SETTINGS", `{"timeout": "soon"}`, "reading the chart's values under build"},
		{"CHECKPOINT_SETTINGS", `{"maxSize": "big"}`, "reading the chart's values under checkpoints"},
		{"SANDBOX_TEMPLATES_CONFIG_FILE", absent, "reading the first configuration: open " + absent},
		{"SANDBOX_TEMPLATE_FILE", absent, "reading the first configuration: open " + absent},
	}
	for _, tt := range tests {
		_, err := optionsFrom(map[string]string{tt.name: tt.value})
		if err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("%s=%s gives %v, want %s", tt.name, tt.value, err, tt.want)
		}
	}
}

func TestAFileReplacesOnlyItsOwnPartOfTheSeed(t *testing.T) {
	path := filepath.Join(t.TempDir(), "part")
	if err := os.WriteFile(path, []byte("[]"), 0o600); err != nil {
		t.Fatal(err)
	}
	for variable, key := range map[string]string{
		"SANDBOX_TEMPLATES_CONFIG_FILE": "config-templates",
		"SANDBOX_TEMPLATE_FILE":         "config-sandbox-template",
	} {
		got, err := optionsFrom(map[string]string{variable: path})
		if err != nil {
			t.Fatal(err)
		}
		want, _ := config.Default().Data()
		want[key] = "[]"
		if diff := cmp.Diff(want, got.Seed); diff != "" {
			t.Errorf("%s: %s", variable, diff)
		}
	}
}

func TestEveryBuildValueOfTheChartReachesTheSettings(t *testing.T) {
	got, err := buildSettings(`{
		"registry": "registry.test", "plainHTTP": true, "pushSecret": "push", "image": "buildah:1", "namespace": "builds",
		"timeout": "5m", "maxConcurrent": 3, "maxUploadSize": "2Ki",
		"resources": {"limits": {"cpu": "2"}}, "securityContext": {"runAsUser": 7}, "runtimeClassName": "kata",
		"nodeSelector": {"a": "b"}, "tolerations": [{"key": "builds"}], "imagePullSecrets": [{"name": "pull"}]
	}`, "own:1")
	if err != nil {
		t.Fatal(err)
	}
	want := builds.Settings{
		Registry:      registry.Registry{Prefix: "registry.test", PlainHTTP: true},
		Grace:         30 * time.Second,
		Namespace:     "builds",
		Image:         "buildah:1",
		OwnImage:      "own:1",
		PushSecret:    "push",
		Timeout:       5 * time.Minute,
		MaxConcurrent: 3,
		MaxUpload:     2048,
		Pod: corev1.PodSpec{
			RuntimeClassName: new("kata"),
			NodeSelector:     map[string]string{"a": "b"},
			Tolerations:      []corev1.Toleration{{Key: "builds"}},
			ImagePullSecrets: []corev1.LocalObjectReference{{Name: "pull"}},
			Containers: []corev1.Container{{
				Resources:       corev1.ResourceRequirements{Limits: corev1.ResourceList{"cpu": resource.MustParse("2")}},
				SecurityContext: &corev1.SecurityContext{RunAsUser: new(int64(7))},
			}},
		},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestABuildMayListDomainsThatItsModeAlreadyAllows(t *testing.T) {
	got, err := buildSettings(`{"network": {"mode": "internet-only", "allowDomains": ["a.test"]}}`, "own:1")
	if err != nil || len(got.Network.AllowDomains) != 1 {
		t.Errorf("got the network %+v (%v)", got.Network, err)
	}
}
