//go:build e2e

package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/yaml"

	"helm-sandbox/internal/core/manifest"
	. "helm-sandbox/test/harness"
)

// With no replicas, no pod's start disturbs the next create.
func BenchmarkAdmission(b *testing.B) {
	configure(b, catalogue(entry("web", "")))
	toJSON := func(text string) string {
		data, err := yaml.YAMLToJSON([]byte(text))
		Must(b, err)
		return string(data)
	}
	stub := toJSON(Stub("box-x", "template=web") + "spec: {replicas: 0}")
	rendered := cluster.Run("", "helm-sandbox", "render", "web", "--cluster", "--name", "box-x", "-n", Sandboxes).OK(b)
	finished := strings.Replace(toJSON(rendered), `"replicas":1`, `"replicas":0`, 1)
	post := func(body string) {
		request := cluster.AppsV1().RESTClient().Post().Namespace(Sandboxes).Resource("replicasets")
		Must(b, request.SetHeader("Content-Type", "application/json").Body([]byte(body)).Do(b.Context()).Error())
	}
	var with, without Samples
	for i := range 1000 {
		for samples, body := range map[*Samples]string{
			&with:    strings.ReplaceAll(stub, "box-x", fmt.Sprint("with-", i)),
			&without: strings.ReplaceAll(finished, "box-x", fmt.Sprint("without-", i)),
		} {
			samples.Time(func() { post(body) })
			time.Sleep(15 * time.Millisecond) // For the controllers to finish with it.
		}
	}
	Ratio(b, "create, median: a stub / no webhook", "ms", with.Percentile(50), without.Percentile(50), "<=", 1.6)
	Ratio(b, "create, p99: a stub / no webhook", "ms", with.Percentile(99), without.Percentile(99), "<=", 2)
	for _, name := range []string{"expand", "validate"} {
		theirs := cluster.Kubectl("get", "--raw", "/metrics").OK(b)
		fmt.Printf("RATIO   %s: %.2f ms a call as the API server sees it, %.2f ms of that in our handler\n", name,
			mean(theirs, "apiserver_admission_webhook_admission_duration_seconds", `name="`+name),
			mean(everyMetric(b), "helm_sandbox_admission_duration_seconds", `webhook="`+name))
	}
	made := metav1.ListOptions{LabelSelector: "sbx-template=web"}
	Must(b, cluster.AppsV1().ReplicaSets(Sandboxes).DeleteCollection(b.Context(), metav1.DeleteOptions{}, made))
}

func everyMetric(b *testing.B) (text string) {
	for _, pod := range cluster.Pods(b, System, servers) {
		text += metrics(b, pod)
	}
	return text
}

// mean returns a histogram's mean in milliseconds, over the series that have a label.
func mean(metrics, name, label string) float64 {
	totals := map[string]float64{}
	for line := range strings.Lines(metrics) {
		if strings.Contains(line, label) {
			series, _, _ := strings.Cut(line, "{")
			var value float64
			_, _ = fmt.Sscan(line[strings.LastIndex(line, " "):], &value)
			totals[series] += value
		}
	}
	return 1000 * totals[name+"_sum"] / totals[name+"_count"]
}

// starts times warm and cold starts in turn, each on a quiet node with a full pool.
func starts(b *testing.B, what string, target float64, start func(name string, warm bool) (made string)) {
	var warm, cold Samples
	for i := range 15 {
		for samples, isWarm := range map[*Samples]bool{&warm: true, &cold: false} {
			full(b, "quick", 2)
			time.Sleep(1500 * time.Millisecond)
			name := fmt.Sprint("start-", i, "-", isWarm)
			samples.Time(func() { name = start(name, isWarm) })
			if how, reason := started(b, name); isWarm != (how == "warm") {
				b.Fatalf("%s started %s: %s", name, how, reason)
			}
		}
	}
	Ratio(b, what, "ms", cold.Percentile(50), warm.Percentile(50), ">=", target)
}

func BenchmarkStartThroughTheAPI(b *testing.B) {
	configure(b, catalogue(entry("quick", `"pool": {"size": 2}`)))
	api := replicas(b)[0]
	starts(b, "create through the API: cold / warm", 40, func(_ string, warm bool) string {
		strategy := ""
		if !warm {
			strategy = "none"
		}
		metadata := manifest.Object{"e2b.agents.kruise.io/prewarm-strategy": strategy}
		body := manifest.Object{"template": "quick", "metadata": metadata}
		a, err := api.Try(b, AnnKey, "POST /api/v1/sandbox", string(manifest.JSON(body)))
		Must(b, err)
		return a.Is(b, 200).Text("data.name")
	})
}

func BenchmarkStartOfAStub(b *testing.B) {
	configure(b, catalogue(entry("quick", `"pool": {"size": 2}`)))
	starts(b, "a stub, to readyReplicas 1: cold / warm", 20, func(name string, warm bool) string {
		named := metav1.ListOptions{FieldSelector: "metadata.name=" + name, ResourceVersion: "0"}
		events, err := cluster.AppsV1().ReplicaSets(Sandboxes).Watch(b.Context(), named)
		Must(b, err)
		defer events.Stop()
		create(b, name, "template=quick", "prewarm="+map[bool]string{true: "auto", false: "none"}[warm])
		for e := range events.ResultChan() {
			if rs, ok := e.Object.(*appsv1.ReplicaSet); ok && rs.Status.ReadyReplicas == 1 {
				return name
			}
		}
		b.Fatalf("the watch of %s ended", name)
		return ""
	})
}
