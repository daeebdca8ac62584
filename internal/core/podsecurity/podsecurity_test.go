package podsecurity

import (
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/util/yaml"

	"helm-sandbox/internal/core/manifest"
)

const (
	podContext = "securityContext: {runAsNonRoot: true, seccompProfile: {type: RuntimeDefault}}"
	confined   = "{name: a, securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}}"
)

func replicaSet(t *testing.T, template string) manifest.Object {
	t.Helper()
	var object manifest.Object
	if err := yaml.Unmarshal([]byte("spec: {template: {"+template+"}}"), &object); err != nil {
		t.Fatal(err)
	}
	return object
}

func TestEachBrokenControlNamesItsField(t *testing.T) {
	const (
		privileged = "spec: {containers: [{name: a}, {name: b, securityContext: {privileged: true}}]}"
		probeHost  = "spec: {containers: [{name: a, livenessProbe: {tcpSocket: {host: h, port: 1}}}]}"
		lacking    = "spec.containers[0].securityContext"
	)
	for _, c := range []struct{ name, level, version, template, want string }{
		{"no level", "", "", privileged, ""},
		{"the privileged level", "privileged", "", privileged, ""},
		{"a plain pod at baseline", "baseline", "", "spec: {containers: [{name: a}]}", ""},
		{"the second container", "baseline", "", privileged, "spec.containers[1].securityContext.privileged"},
		{"a field of the pod", "baseline", "latest", "spec: {hostPID: true}", "spec.hostPID"},
		{
			"a volume", "baseline", "", "spec: {volumes: [{name: a}, {name: b, hostPath: {path: /}}]}",
			"spec.volumes[1].hostPath",
		},
		{
			"an annotation", "baseline", "",
			"metadata: {annotations: {container.apparmor.security.beta.kubernetes.io/a: unconfined}}",
			"metadata.annotations.container.apparmor.security.beta.kubernetes.io/a",
		},
		{"a new control", "baseline", "v1.34", probeHost, "spec.containers[0].livenessProbe.tcpSocket.host"},
		{"a version before that control", "baseline", "v1.33", probeHost, ""},
		{
			"missing settings", "restricted", "", "spec: {containers: [{name: a}], " + podContext + "}",
			lacking + " " + lacking,
		},
		{
			"an unknown level", "strict", "", "spec: {containers: [{name: a}], " + podContext + "}",
			lacking + " " + lacking,
		},
		{
			"a volume with no source is an emptyDir", "restricted", "",
			"spec: {volumes: [{name: v}], containers: [" + confined + "], " + podContext + "}", "",
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			var paths []string
			for _, f := range Check(c.level, c.version, replicaSet(t, c.template)) {
				paths = append(paths, f.Path[2:].String())
			}
			if got := strings.Join(paths, " "); got != c.want {
				t.Errorf("got findings at %q, want %q", got, c.want)
			}
		})
	}
}

func TestEachMissingSettingHasItsOwnHint(t *testing.T) {
	findings := Check("restricted", "", replicaSet(t, "spec: {containers: [{name: a}]}"))
	for reason, hint := range hints {
		if !strings.Contains(findings.Summary(), hint) {
			t.Errorf("no finding has the hint for %q:\n%s", reason, findings.Summary())
		}
	}
}

func TestAHugePodIsRefusedWithAShorterPath(t *testing.T) {
	object := replicaSet(t, "spec: {hostPID: true}")
	manifest.PodSpec(object)["hostname"] = strings.Repeat("x", maxSearchBytes)
	findings := Check("baseline", "", object)
	if len(findings) != 1 || findings[0].Path.String() != "spec.template" {
		t.Errorf("got %v", findings)
	}
}
