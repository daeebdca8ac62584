//go:build e2e && lab && bench

package e2e

import (
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/watch"

	. "helm-sandbox/test/harness"
)

const (
	burstSize = 20
	bursts    = 3
)

// figures are one release's.
type figures struct {
	api, stub warmFigures
	cold      Samples
	perSecond float64
}

type warmFigures struct {
	alone, inBurst Samples
	// writes are those of one start and its refill, by verb and resource.
	writes map[string]float64
	// cpu is what the bursts used.
	cpu cpuTimes
}

func BenchmarkStartsAgainstTheFirstRelease(b *testing.B) {
	if os.Getenv("E2E_RELEASE") == "" {
		b.Fatal("this clone lacks the first release: run git fetch --unshallow")
	}
	// The plugin rewrites all of its rules at each change of a pod, on the cores that the control plane needs.
	kubeLab(b, "enforce", "off")
	b.Cleanup(func() { kubeLab(b, "enforce", "on") })
	now := measureStarts(b)
	emptyCluster(b)
	installRelease(b, os.Getenv("E2E_RELEASE"))
	then := measureStarts(b)
	cluster.Run("", "helm", "uninstall", "sandbox", "-n", System, "--wait").OK(b)

	faster := func(what string, then, now Samples, percentile int, target float64) {
		Ratio(b, what+": b03924c / now", "ms", then.Percentile(percentile), now.Percentile(percentile), ">=", target)
	}
	faster("warm API create", then.api.alone, now.api.alone, 50, 2)
	faster("20 API creates at once, median", then.api.inBurst, now.api.inBurst, 50, 3)
	faster("20 API creates at once, p95", then.api.inBurst, now.api.inBurst, 95, 3)
	faster("warm stub", then.stub.alone, now.stub.alone, 50, 1.6)
	faster("20 stubs at once, median", then.stub.inBurst, now.stub.inBurst, 50, 2.4)
	faster("cold API create", then.cold, now.cold, 50, 2)
	Ratio(b, "starts a second: now / b03924c", "/s", now.perSecond, then.perSecond, ">=", 1)
	reportWrites(b, "an API start", then.api.writes, now.api.writes, 24)
	reportWrites(b, "a stub's start", then.stub.writes, now.stub.writes, 32)
	reportCPU("an API start", then.api, now.api)
	reportCPU("a stub's start", then.stub, now.stub)
}

func measureStarts(b *testing.B) (f figures) {
	configure(b, catalogue(entry("quick", fmt.Sprintf(`"pool": {"size": %d}`, burstSize))))
	api := replicas(b)
	var count atomic.Int64
	post := func(metadata string) string {
		body := `{"templateID": "quick", "metadata": {` + metadata + `}}`
		answer, err := api[count.Add(1)%2].Try(b, AnnKey, "POST /sandboxes", body)
		Must(b, err)
		return answer.Is(b, 201).Text("sandboxID")
	}
	f.api = measureWarm(b, func() { post("") })
	stubs := watchStubs(b)
	f.stub = measureWarm(b, func() { stubs.start(b, fmt.Sprint("stub-", count.Add(1))) })
	stubs.Stop()
	clearSandboxes(b)
	const coldStarts = 9
	for i := range coldStarts {
		// A start ends on the kubelet's tick of one second. The pauses spread the next starts evenly between two ticks.
		time.Sleep(time.Duration(500+i*1000/coldStarts) * time.Millisecond)
		f.cold.Time(func() { post(`"e2b.agents.kruise.io/prewarm-strategy": "none"`) })
	}

	clearSandboxes(b)
	began, before := time.Now(), count.Load()
	inParallel(4, func() {
		for time.Since(began) < time.Minute {
			api[0].Call(b, AnnKey, "DELETE /sandboxes/"+post(""), "").Is(b, 204)
		}
	})
	f.perSecond = float64(count.Load()-before) / time.Since(began).Seconds()
	return f
}

func measureWarm(b *testing.B, start func()) (f warmFigures) {
	const rounds = 8
	clearSandboxes(b)
	before := countWrites(b)
	for range rounds {
		f.alone.Time(start)
		time.Sleep(time.Second)
		settle(b)
	}
	f.writes = countWrites(b)
	for key := range f.writes {
		f.writes[key] = (f.writes[key] - before[key]) / rounds
	}
	f.cpu = cpuTimes{}
	for range bursts {
		clearSandboxes(b)
		f.cpu.measure(func() { f.inBurst = append(f.inBurst, timeBurst(start)...) })
	}
	return f
}

func timeBurst(start func()) (all Samples) {
	var mu sync.Mutex
	inParallel(burstSize, func() {
		var one Samples
		one.Time(start)
		mu.Lock()
		defer mu.Unlock()
		all = append(all, one...)
	})
	return all
}

func inParallel(count int, work func()) {
	var group sync.WaitGroup
	for range count {
		group.Go(work)
	}
	group.Wait()
}

// settle waits until the pool is full, and the last writes about that are made.
func settle(b *testing.B) {
	full(b, "quick", burstSize)
	time.Sleep(time.Second)
}

func clearSandboxes(b *testing.B) {
	cluster.Kubectl("delete", "replicasets", "-l", "sbx-pool!=true", "--wait=false").OK(b)
	Eventually(b, func() error {
		pods, err := cluster.CoreV1().Pods(Sandboxes).List(b.Context(), metav1.ListOptions{})
		Must(b, err)
		return Want(len(pods.Items) == burstSize, "there are %d pods", len(pods.Items))
	})
	settle(b)
}

// stubWatch is one watch for all stubs, as a controller would keep. Opening it is no part of a start.
type stubWatch struct {
	watch.Interface
	// waiting holds, by name, the channel to close when a stub is ready.
	waiting sync.Map
}

func watchStubs(b *testing.B) *stubWatch {
	options := metav1.ListOptions{LabelSelector: "sbx-pool!=true"}
	events, err := cluster.AppsV1().ReplicaSets(Sandboxes).Watch(b.Context(), options)
	Must(b, err)
	w := &stubWatch{Interface: events}
	go func() {
		for e := range events.ResultChan() {
			rs, ok := e.Object.(*appsv1.ReplicaSet)
			if !ok || rs.Status.ReadyReplicas != 1 {
				continue
			}
			stored, _ := w.waiting.LoadAndDelete(rs.Name)
			if ready, isAwaited := stored.(chan struct{}); isAwaited {
				close(ready)
			}
		}
	}()
	return w
}

func (w *stubWatch) start(b *testing.B, name string) {
	ready := make(chan struct{})
	w.waiting.Store(name, ready)
	create(b, name, "template=quick")
	select {
	case <-ready:
	case <-time.After(time.Minute):
		b.Errorf("%s did not become ready", name)
	}
}

var writeSeries = regexp.MustCompile(`(?m)^apiserver_request_total\{.*,resource="(\w+)".*subresource="(\w*)",` +
	`verb="(POST|PUT|PATCH|DELETE|APPLY)".* (\S+)$`)

// countWrites leaves out the leases and the node's status, which are written whether or not anything starts.
func countWrites(b *testing.B) map[string]float64 {
	counts := map[string]float64{}
	for _, match := range writeSeries.FindAllStringSubmatch(cluster.Kubectl("get", "--raw", "/metrics").OK(b), -1) {
		if resource := match[1]; resource != "leases" && resource != "nodes" {
			count, _ := strconv.ParseFloat(match[4], 64)
			counts[strings.TrimSuffix(match[3]+" "+resource+"/"+match[2], "/")] += count
		}
	}
	return counts
}

func reportWrites(b *testing.B, what string, then, now map[string]float64, target float64) {
	var totalThen, totalNow float64
	for _, key := range slices.Sorted(maps.Keys(then)) {
		totalThen += then[key]
		totalNow += now[key]
		if then[key]+now[key] > 0 {
			fmt.Printf("RATIO   %-28s %4.1f, from %4.1f\n", key, now[key], then[key])
		}
	}
	Ratio(b, fmt.Sprintf("writes for %s, from %.0f / target", what, totalThen), "", totalNow, target, "<=", 1)
}

func reportCPU(what string, then, now warmFigures) {
	fmt.Printf("RATIO ms of CPU for %s in a burst\n", what)
	fmt.Printf("RATIO   now:     %s\n", now.cpu.perStart(len(now.inBurst)))
	fmt.Printf("RATIO   b03924c: %s\n", then.cpu.perStart(len(then.inBurst)))
}
