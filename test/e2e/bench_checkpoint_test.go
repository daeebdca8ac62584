//go:build e2e && lab

package e2e

import (
	"fmt"
	"io"
	"net/http"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

// changeMiB is how much a sandbox changes, unless a benchmark says otherwise.
const changeMiB = 10

// benchBox is a sandbox of E2B's API, on a server that stores checkpoints.
type benchBox struct {
	api Endpoint
	id  string
}

// withCheckpointRegistry installs the chart with the lab's registry for checkpoints, and returns a server.
func withCheckpointRegistry(b *testing.B, entries ...string) Endpoint {
	registry := fmt.Sprint("10.88.0.1:5000/bench-", time.Now().Unix())
	install("helm", "--set", "checkpoints.plainHTTP=true,checkpoints.registry="+registry).OK(b)
	b.Cleanup(func() { install("helm").OK(b) })
	configure(b, catalogue(entries...))
	return replicas(b)[0]
}

// post skips the check against the OpenAPI files, which would be in the samples.
func post(b *testing.B, api Endpoint, path, body string) Answer {
	answer, err := api.Try(b, AnnKey, "POST "+path, body)
	Must(b, err)
	if answer.Status >= http.StatusMultipleChoices {
		b.Fatalf("%s answered %d: %s", path, answer.Status, answer.Body)
	}
	return answer
}

func newBenchBox(b *testing.B, api Endpoint, template, metadata string) benchBox {
	body := fmt.Sprintf(`{"templateID": %q, "timeout": 1800, "metadata": {%s}}`, template, metadata)
	return benchBox{api: api, id: post(b, api, "/sandboxes", body).Text("sandboxID")}
}

func (s benchBox) do(b *testing.B, action, body string) Answer {
	return post(b, s.api, "/sandboxes/"+s.id+"/"+action, body)
}

func (s benchBox) pod(b *testing.B) corev1.Pod { return podOf(b, apis.LabelID+"="+s.id) }

// change writes random bytes, which zstd cannot shrink, in ten files.
func (s benchBox) change(b *testing.B, mebibytes int) {
	const script = "mkdir -p /data; for i in $(seq 10); do head -c %d /dev/urandom >/data/$i; done; sync"
	inside(b, s.pod(b), fmt.Sprintf(script, mebibytes<<20/10))
}

func (s benchBox) kill(b *testing.B) {
	s.api.Call(b, AnnKey, "DELETE /sandboxes/"+s.id, "").Is(b, http.StatusNoContent)
	gone(b, apis.LabelID+"="+s.id)
}

// resume pauses the sandbox, waits for a quiet node with a full pool, and times the resume.
func (s benchBox) resume(b *testing.B, from apis.PausePhase, samples *Samples) {
	s.do(b, "pause", fmt.Sprintf(`{"memory": %t}`, from == apis.PhaseFrozen))
	awaitQuietPool(b)
	var answer Answer
	samples.Time(func() { answer = s.do(b, "connect", `{"timeout": 1800}`) })
	if got := answer.Text("resumedFrom"); got != string(from) {
		b.Fatalf("the sandbox resumed from %q, want %q", got, from)
	}
}

func awaitQuietPool(b *testing.B) {
	full(b, "base", 2)
	time.Sleep(1500 * time.Millisecond)
}

// streamedCheckpoint returns the median time in which a daemon sends its checkpoint, in milliseconds.
func streamedCheckpoint(b *testing.B, pod corev1.Pod) float64 {
	armer := newArmer(b)
	var samples Samples
	for range 9 {
		samples.Time(func() {
			layer, err := armer.Checkpoint(b.Context(), &pod, false)
			Must(b, err)
			defer layer.Close()
			_, err = io.Copy(io.Discard, layer)
			Must(b, err)
		})
	}
	return samples.Percentile(50)
}

// tarOfTheRoot is timed inside the pod, and neither compresses nor leaves it. To /dev/null, tar would read no file.
func tarOfTheRoot(b *testing.B, pod corev1.Pod) float64 {
	const script = `began=$(date +%s%N); tar -cf - --one-file-system / 2>/dev/null | cat >/dev/null
		echo $(($(date +%s%N) - began))ns`
	var samples Samples
	for range 9 {
		took, err := time.ParseDuration(inside(b, pod, script))
		Must(b, err)
		samples = append(samples, took)
	}
	return samples.Percentile(50)
}

func BenchmarkACheckpoint(b *testing.B) {
	api := withCheckpointRegistry(b, workspace("base", debian, ""), workspace("small", busybox, ""))
	large, small := newBenchBox(b, api, "base", ""), newBenchBox(b, api, "small", "")
	large.change(b, changeMiB)
	small.change(b, changeMiB)
	pod := large.pod(b)
	ours := streamedCheckpoint(b, pod)
	Ratio(b, "10 MiB changed: tar of the root / a checkpoint", "ms", tarOfTheRoot(b, pod), ours, ">=", 5)
	Ratio(b, "a checkpoint: on Debian / on busybox", "ms", ours, streamedCheckpoint(b, small.pod(b)), "<=", 1.5)

	var stored Samples
	for range 5 {
		large.change(b, changeMiB) // The registry must not have the layer already.
		stored.Time(func() { large.do(b, "snapshots", "{}") })
	}
	fmt.Printf("RATIO   a snapshot through the API, into the registry: %.0f ms\n", stored.Percentile(50))
	large.change(b, 10*changeMiB)
	Ratio(b, "a checkpoint: 100 MiB changed / 10 MiB", "ms", streamedCheckpoint(b, pod), ours, "<=", 12)
}

func BenchmarkAResume(b *testing.B) {
	api := withCheckpointRegistry(b, workspace("base", debian, `"pool": {"size": 2}`))
	var warm, cold, frozen, stored Samples
	for range 7 {
		var box benchBox
		awaitQuietPool(b)
		cold.Time(func() { box = newBenchBox(b, api, "base", `"e2b.agents.kruise.io/prewarm-strategy": "none"`) })
		box.kill(b)
		awaitQuietPool(b)
		warm.Time(func() { box = newBenchBox(b, api, "base", "") })
		box.change(b, changeMiB)
		box.resume(b, apis.PhaseFrozen, &frozen)
		box.resume(b, apis.PhaseStored, &stored)
		Contains(b, inside(b, box.pod(b), "ls /data"), "10")
		box.kill(b)
	}
	Ratio(b, "a frozen resume / a warm create", "ms", frozen.Percentile(50), warm.Percentile(50), "<=", 2)
	Ratio(b, "a cold start / a stored resume, of 10 MiB", "ms", cold.Percentile(50), stored.Percentile(50), ">=", 8)
}

func BenchmarkMemoryForALargeCheckpoint(b *testing.B) {
	api := withCheckpointRegistry(b, workspace("base", debian, ""))
	box := newBenchBox(b, api, "base", "")
	box.change(b, 1024)
	stop, peaks := make(chan struct{}), make(chan [2]float64, 2)
	replicas := cluster.Pods(b, System, servers)
	for _, server := range replicas {
		before := serverMemory(b, server)
		go func() { peaks <- [2]float64{peakServerMemory(b, server, stop), before} }()
	}
	box.do(b, "snapshots", "{}")
	Ratio(b, "daemon's peak, a checkpoint of 1 GiB / 64 MiB", "MiB", daemonMemory(b, box.pod(b), "VmHWM"), 64, "<=", 1)
	box.do(b, "pause", `{"memory": false}`)
	box.do(b, "connect", `{"timeout": 1800}`)
	close(stop)
	Ratio(b, "daemon's peak, a restore of 1 GiB / 64 MiB", "MiB", daemonMemory(b, box.pod(b), "VmHWM"), 64, "<=", 1)
	for range replicas {
		peak := <-peaks
		Ratio(b, "a server's peak meanwhile / before", "MiB", peak[0], peak[1], "<=", 1.25)
	}
}
