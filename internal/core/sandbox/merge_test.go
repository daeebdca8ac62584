package sandbox_test

import (
	"fmt"
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/sandbox"
)

func TestTheRequestBeatsThePoolTheTemplateAndTheDefault(t *testing.T) {
	bare := catalog.Template{Image: "t"}
	full := catalog.Template{
		Image:     "t",
		Cmd:       "serve",
		Args:      []string{"a b"},
		Port:      81,
		EnvVars:   map[string]string{"A": "t", "B": "t"},
		Metadata:  map[string]string{"k": "t"},
		Resources: apis.Resources{CPU: "300m", Memory: "1Gi"},
		Pool: catalog.Pool{
			WarmupCmd: catalog.Command{Line: "sleep 60"},
			ProbePort: 82,
			Resources: apis.Resources{CPU: "10m"},
		},
	}
	member := sandbox.Request{Pool: true}
	for _, tc := range []struct {
		request     sandbox.Request
		template    catalog.Template
		field, want string
	}{
		{sandbox.Request{}, bare, "port", "8080 from default"},
		{sandbox.Request{}, bare, "timeout", "never from default"},
		{sandbox.Request{}, bare, "cpu", "200m from default"},
		{sandbox.Request{}, bare, "cpu-limit", "1000m from default"},
		{sandbox.Request{}, bare, "memory", "500Mi from default"},
		{sandbox.Request{}, bare, "memory-limit", "2000Mi from default"},
		{sandbox.Request{}, full, "image", "t from template"},
		{sandbox.Request{}, full, "cmd", "serve from template"},
		{sandbox.Request{}, full, "args", `"a b" from template`},
		{sandbox.Request{}, full, "port", "81 from template"},
		{sandbox.Request{}, full, "cpu", "300m from template"},
		{sandbox.Request{Image: " r "}, full, "image", "r from request"},
		{sandbox.Request{Cmd: "sh"}, full, "cmd", "sh from request"},
		{sandbox.Request{Args: []string{}}, full, "args", " from request"},
		{sandbox.Request{Port: "83"}, full, "port", "83 from request"},
		{sandbox.Request{Timeout: "2m"}, full, "timeout", "120s from request"},
		{sandbox.Request{User: "ann"}, full, "user", "ann from request"},
		{sandbox.Request{Env: map[string]string{"A": ""}}, full, "env.A", " from request"},
		{sandbox.Request{Env: map[string]string{"A": ""}}, full, "env.B", "t from template"},
		{sandbox.Request{Metadata: map[string]string{"k": "r"}}, full, "metadata.k", "r from request"},
		{sandbox.Request{Resources: apis.Resources{CPU: " 1 "}}, full, "cpu", "1 from request"},
		{member, full, "cmd", "sleep from pool"},
		{member, full, "args", `"60" from pool`},
		{member, full, "port", "82 from pool"},
		{member, full, "cpu", "10m from pool"},
		{member, full, "memory", "1Gi from template"},
		{member, bare, "port", "8080 from default"},
	} {
		s, origins, findings := sandbox.Merge(&tc.request, tc.template)
		got := fmt.Sprintf("%s from %s", s.Values()[tc.field], origins[tc.field])
		if findings != nil || got != tc.want {
			t.Errorf("%s: got %q %v, want %q", tc.field, got, findings, tc.want)
		}
	}
}

func TestAnInvalidImageIsBlamedOnItsSource(t *testing.T) {
	for image, want := range map[string]string{
		"a b": `error: --image: "a b" is not a valid image reference`,
		"":    `error: template ID "id" gives no image: "c d" is not a valid image reference`,
	} {
		request := &sandbox.Request{Template: "id", Image: image, Prefix: "--"}
		_, _, findings := sandbox.Merge(request, catalog.Template{Image: "c d"})
		if len(findings) != 1 || !strings.HasPrefix(findings[0].String(), want) {
			t.Errorf("got %v, want %s", findings, want)
		}
	}
}

func cpu(request, limit string) apis.Resources { return apis.Resources{CPU: request, CPULimit: limit} }

// describeCPU returns the first finding, or else the CPU as "request/limit".
func describeCPU(resources apis.Resources, findings finding.List) string {
	if findings != nil {
		return findings[0].Message
	}
	return resources.CPU + "/" + resources.CPULimit
}

func TestOnlyADefaultMovesToFitALimit(t *testing.T) {
	for _, tc := range []struct {
		request, template apis.Resources
		want              string
	}{
		{cpu("4", ""), cpu("", ""), "4/4"},
		{cpu("", "100m"), cpu("", ""), "100m/100m"},
		{cpu("", ""), cpu("4", ""), "4/4"},
		{cpu("2", ""), cpu("", "2000m"), "2/2000m"},
		{cpu("0", ""), cpu("", ""), "0/1000m"},
		{cpu("4", ""), cpu("", "2"), "cpu 4 (from the request) exceeds cpu-limit 2 (from the template)"},
		{cpu("", "1"), cpu("2", ""), "cpu 2 (from the template) exceeds cpu-limit 1 (from the request)"},
		{cpu("4", "2"), cpu("", ""), "cpu 4 (from the request) exceeds cpu-limit 2 (from the request)"},
		{
			apis.Resources{Memory: "2Gi", MemoryLimit: "1Gi"}, cpu("", ""),
			"memory 2Gi (from the request) exceeds memory-limit 1Gi (from the request)",
		},
		{cpu("lots", ""), cpu("", ""), `--cpu: "lots" is not a quantity`},
		{cpu("", "-1"), cpu("", ""), "--cpu-limit: -1 is negative"},
		{cpu("", ""), cpu("lots", ""), `the template's cpu: "lots" is not a quantity`},
	} {
		request := &sandbox.Request{Resources: tc.request, Prefix: "--"}
		s, _, findings := sandbox.Merge(request, catalog.Template{Image: "t", Resources: tc.template})
		if got := describeCPU(s.Resources(), findings); got != tc.want {
			t.Errorf("%v over %v: got %s, want %s", tc.request, tc.template, got, tc.want)
		}
	}
}

func TestATemplatesResourcesMoveToFitThoseOfItsPool(t *testing.T) {
	template := &catalog.Template{Resources: cpu("1", "2"), Pool: catalog.Pool{Resources: cpu("", "50m")}}
	for idle, want := range map[bool]string{false: "1/2", true: "50m/50m"} {
		if got := describeCPU(sandbox.ResourcesOf(template, idle), nil); got != want {
			t.Errorf("idle: %t: got %s, want %s", idle, got, want)
		}
	}
}

func TestARunningSandboxsResourcesMoveToFitAResize(t *testing.T) {
	current := apis.Resources{CPU: "1", CPULimit: "2", Memory: "1Gi", MemoryLimit: "1Gi"}
	for want, resources := range map[string]apis.Resources{
		"1/2":       cpu("", ""),
		"4/4":       cpu("4", ""),
		"500m/500m": cpu("", "500m"),
	} {
		request := &sandbox.Request{Resources: resources}
		if got := describeCPU(request.Resize(current)); got != want {
			t.Errorf("%v: got %s, want %s", resources, got, want)
		}
	}
}
