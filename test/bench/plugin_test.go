//go:build bench

// Package bench runs the plugin beside Helm and Conftest, and the server at scale. "make bench" runs it.
package bench

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"sigs.k8s.io/yaml"

	"helm-sandbox/internal/core/manifest"
	. "helm-sandbox/test/harness"
)

const values = "policy: {allowedRegistries: [ghcr.io], maxCPU: 4, maxMemory: 8Gi}"

// catalogue has a dynamic template and a pool in every ten.
func catalogue(n int) string {
	entries := make([]string, n)
	for i := range entries {
		more := fmt.Sprintf(`"image": "ghcr.io/acme/t%d:1"`, i)
		switch i % 10 {
		case 8:
			more += `, "pool": {"size": 2, "warmupCmd": "idle", "startupCmd": "serve"}`
		case 9:
			more = fmt.Sprintf(`"type": "dynamic", "pattern": "^d%d-(?P<name>[a-z]+)-(?P<version>[0-9.]+)$"`, i)
			more += `, "image": "ghcr.io/acme/<name>:<version>"`
		}
		entries[i] = fmt.Sprintf(`{"name": "t%d", "description": "A template.", %s}`, i, more)
	}
	return "[" + strings.Join(entries, ",\n") + "]"
}

// workload writes n different sandboxes, as stubs and as the baseline chart's values.
func workload(b *testing.B, n int) string {
	var stubs, chart strings.Builder
	for i := range n {
		name := fmt.Sprint("box-", i)
		user := fmt.Sprint("user", i%50)
		cpu := fmt.Sprintf("%dm", 100+i%800)
		template := fmt.Sprint("t", i%8)
		env := fmt.Sprintf("{TASK: task-%d}", i)
		stubs.WriteString("---\n" + Stub(name, "template="+template, "user="+user, "cpu="+cpu, "env="+env))
		fmt.Fprintf(&chart, "  - {name: %s, user: %s, cpu: %s, template: %s, image: 'ghcr.io/acme/%s:1', envVars: %s}\n",
			name, user, cpu, template, template, env)
	}
	return Folder(b, map[string]string{
		"templates.json":   catalogue(10),
		"values.yaml":      values,
		"stubs.yaml":       stubs.String(),
		"chart.yaml":       "sandboxes:\n" + chart.String(),
		"data/values.yaml": "values: {" + values + "}",
	})
}

// race runs commands in turn, so that all meet the same machine, and returns their median times.
func race(b *testing.B, rounds int, commands ...func() Result) []float64 {
	samples := make([]Samples, len(commands))
	medians := make([]float64, len(commands))
	for range rounds {
		for i, command := range commands {
			samples[i].Time(func() { command().OK(b) })
		}
	}
	for i := range samples {
		medians[i] = samples[i].Percentile(50)
	}
	return medians
}

func run(dir, program string, args ...string) func() Result {
	return func() Result { return Command{Dir: dir}.Run(program, args...) }
}

func helm(dir, name string) func() Result {
	chart := Path("test", "bench", "testdata", "chart")
	return run(dir, filepath.Join(Tools(), name), "template", chart, "-f", "chart.yaml")
}

// sameWork fails unless both sides print the same ReplicaSets.
func sameWork(b *testing.B, ours, theirs Result) {
	parse := func(text string) map[string]manifest.Object {
		objects := map[string]manifest.Object{}
		for doc := range strings.SplitSeq(strings.TrimPrefix(text, "---\n"), "\n---\n") {
			var object manifest.Object
			Must(b, yaml.Unmarshal([]byte(doc), &object))
			name := manifest.Text(object, "metadata", "name")
			objects[name] = manifest.Object{"labels": manifest.Get(object, "metadata", "labels"), "spec": object["spec"]}
		}
		return objects
	}
	if diff := cmp.Diff(parse(theirs.OK(b)), parse(ours.OK(b))); diff != "" {
		b.Fatalf("-helm +ours:\n%.2000s", diff)
	}
}

func BenchmarkRender(b *testing.B) {
	dir := workload(b, 1)
	ours := run(dir, Plugin(), "render", "t0",
		"--name", "box-0", "--user", "user0", "--cpu", "100m", "--env", "TASK=task-0")
	sameWork(b, ours(), helm(dir, "helm")())
	times := race(b, 40, ours, helm(dir, "helm"), helm(dir, "helm3"))
	Ratio(b, "render: the faster Helm / ours", "ms", min(times[1], times[2]), times[0], ">=", 1.6)
}

func BenchmarkExpand(b *testing.B) {
	dir := workload(b, 1000)
	conftest := strings.TrimSpace(Command{}.Run(Path("hack", "tools"), "conftest").OK(b)) + "/conftest"
	const pipeline = `"$0" template "$1"/test/bench/testdata/chart -f chart.yaml "${@:3}" |
		"$2" test - -d data -p "$1"/policies/lib.rego -p "$1"/policies/admission -p "$1"/test/bench/testdata/conftest.rego`
	piped := func(helm string, more ...string) func() Result {
		args := []string{"-o", "pipefail", "-c", pipeline, filepath.Join(Tools(), helm), Path(), conftest}
		return run(dir, "bash", append(args, more...)...)
	}
	piped("helm", "--set", "sandboxes[0].image=other:1")().Refused(b, "not from an allowed registry")
	ours := run(dir, Plugin(), "expand", "stubs.yaml")
	sameWork(b, ours(), helm(dir, "helm")())
	times := race(b, 7, ours, piped("helm"), piped("helm3"))
	Ratio(b, "expand 1,000: the faster Helm | conftest / ours", "ms", min(times[1], times[2]), times[0], ">=", 5)
}

func BenchmarkLintScales(b *testing.B) {
	lint := func(n int) func() Result {
		dir := Folder(b, map[string]string{"templates.json": catalogue(n), "values.yaml": values})
		return run(dir, Plugin(), "lint", "--strict")
	}
	times := race(b, 5, lint(1000), lint(100))
	Ratio(b, "lint: 1,000 templates / 100", "ms", times[0], times[1], "<=", 12)
}

func BenchmarkExpandScales(b *testing.B) {
	large := workload(b, 10000)
	small := workload(b, 1000)
	times := race(b, 5, run(large, Plugin(), "expand", "stubs.yaml"), run(small, Plugin(), "expand", "stubs.yaml"))
	Ratio(b, "expand: 10,000 stubs / 1,000", "ms", times[0], times[1], "<=", 12)
	Ratio(b, "expand's peak memory: 10,000 stubs / 1,000", "MiB", peak(b, large), peak(b, small), "<=", 2)
}

// peak watches the process itself: what wait reports would include this program's memory at the fork.
func peak(b *testing.B, dir string) (most float64) {
	cmd := exec.CommandContext(b.Context(), Plugin(), "expand", "stubs.yaml")
	cmd.Dir = dir
	Must(b, cmd.Start())
	for now := PeakMemory(cmd.Process.Pid); now > 0; now = PeakMemory(cmd.Process.Pid) {
		most = now
		time.Sleep(time.Millisecond)
	}
	Must(b, cmd.Wait())
	return most
}
