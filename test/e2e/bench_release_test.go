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

	. "helm-sandbox/test/harness"
)

const burstSize = 20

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
	f.stub = measureWarm(b, func() { startStub(b, fmt.Sprint("stub-", count.Add(1))) })
	for range 9 {
		time.Sleep(500 * time.Millisecond)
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
	var mu sync.Mutex
	for range 2 {
		clearSandboxes(b)
		inParallel(burstSize, func() {
			var one Samples
			one.Time(start)
			mu.Lock()
			defer mu.Unlock()
			f.inBurst = append(f.inBurst, one...)
		})
	}
	return f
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

func startStub(b *testing.B, name string) {
	named := metav1.ListOptions{FieldSelector: "metadata.name=" + name, ResourceVersion: "0"}
	events, err := cluster.AppsV1().ReplicaSets(Sandboxes).Watch(b.Context(), named)
	Must(b, err)
	defer events.Stop()
	create(b, name, "template=quick")
	for e := range events.ResultChan() {
		if rs, ok := e.Object.(*appsv1.ReplicaSet); ok && rs.Status.ReadyReplicas == 1 {
			return
		}
	}
	b.Errorf("the watch of %s ended", name)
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
