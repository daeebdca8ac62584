package imagebuild

import (
	"encoding/json"
	"io"
	"log"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	testregistry "github.com/google/go-containerregistry/pkg/registry"

	"helm-sandbox/internal/apis"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantEqual[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

func readFile(t *testing.T, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	must(t, err)
	return string(data)
}

func writeFile(t *testing.T, path, content string) {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(path), 0o700))
	must(t, os.WriteFile(path, []byte(content), 0o600))
}

// pod stands for a build's pod, with its volumes in a temporary folder and a registry of its own.
type pod struct {
	*builder
	plan   apis.BuildPlan
	output strings.Builder
}

func newPod(t *testing.T) *pod {
	t.Setenv("DOCKER_CONFIG", t.TempDir())
	server := httptest.NewServer(testregistry.New(testregistry.Logger(log.New(io.Discard, "", 0))))
	t.Cleanup(server.Close)
	host := server.Listener.Addr().String()
	p := &pod{plan: apis.BuildPlan{
		Registry: apis.Registry{Prefix: host, PlainHTTP: true},
		Base:     host + "/base:1",
		Target:   host + "/built:b1",
		Cache:    host + "/cache",
		ID:       "b1",
		Timeout:  time.Minute,
	}}
	dir := t.TempDir()
	p.builder = newBuilder(paths{
		plan:           filepath.Join(dir, "plan.json"),
		workDir:        dir,
		program:        filepath.Join(dir, "program"),
		terminationLog: filepath.Join(dir, "termination-log"),
	}, &p.output)
	p.mayMount = true
	return p
}

// again returns the pod of a later build, with the same registry and plan.
func (p *pod) again(t *testing.T, id string) *pod {
	next := newPod(t)
	next.plan = p.plan
	next.plan.Steps = slices.Clone(p.plan.Steps)
	next.plan.ID = id
	next.plan.Target = p.plan.Registry.Prefix + "/built:" + id
	return next
}

// runContainer runs a stage, and returns the result that the server would read.
func (p *pod) runContainer(t *testing.T, stage string, wantCode int) apis.BuildResult {
	t.Helper()
	plan, err := json.Marshal(p.plan)
	must(t, err)
	writeFile(t, p.paths.plan, string(plan))
	if code := p.execute([]string{stage}); code != wantCode {
		t.Fatalf("got exit %d, want %d; the log is:\n%s", code, wantCode, p.output.String())
	}
	var result apis.BuildResult
	must(t, json.Unmarshal([]byte(readFile(t, p.paths.terminationLog)), &result))
	return result
}

func (p *pod) wantFailure(t *testing.T, stage, step, text string) {
	t.Helper()
	got := p.runContainer(t, stage, 1)
	if got.Step != step || !strings.Contains(got.Error, text) || got.Image != "" {
		t.Errorf("got %+v, want a failure in %s with %q", got, step, text)
	}
	if !strings.Contains(p.output.String(), "error "+step+" ") {
		t.Errorf("the log lacks the error:\n%s", p.output.String())
	}
}

func TestAnUnknownStageIsAWrongCall(t *testing.T) {
	for _, args := range [][]string{nil, {"build"}, {"fetch", "push"}} {
		wantEqual(t, Main(args), 2)
	}
}

func TestAStageThatRunsOutOfTimeNamesTheSetting(t *testing.T) {
	p := newPod(t)
	p.plan.Timeout = 0
	p.wantFailure(t, "fetch", "base", "the build took longer than build.timeout, 0s")
}
