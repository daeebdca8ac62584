//go:build e2e && lab && bench

package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	. "helm-sandbox/test/harness"
)

func BenchmarkARebuild(b *testing.B) {
	api := withBuilds(b, "build.timeout=10m")[0]
	// build has nine steps that stand for a compiler: each works for some seconds, and leaves 5 MiB.
	build := func(last string) {
		var steps []string
		for i := range 9 {
			line := fmt.Sprintf("head -c 100M /dev/urandom | gzip | tail -c 5M >/part-%d", i)
			steps = append(steps, fmt.Sprintf(`{"type": "RUN", "args": [%q]}`, line))
		}
		steps = append(steps, `{"type": "RUN", "args": ["echo `+last+` >/last"]}`)
		id := api.Call(b, AnnKey, "POST /v3/templates", `{"name": "rebuilt"}`).Is(b, 202).Text("buildID")
		path := "/templates/rebuilt/builds/" + id
		recipe := `{"fromImage": "` + debianBase + `", "steps": [` + strings.Join(steps, ",") + `]}`
		api.Call(b, AnnKey, "POST /v2"+path, recipe).Is(b, 202)
		for ; ; time.Sleep(200 * time.Millisecond) {
			switch answer := api.Call(b, AnnKey, "GET "+path+"/status", "").Is(b, 200); answer.Text("status") {
			case "ready":
				return
			case "error":
				b.Fatal(answer.Body)
			}
		}
	}
	var first, later Samples
	first.Time(func() { build("first") })
	for i := range 3 {
		later.Time(func() { build(fmt.Sprint(i)) })
	}
	api.Call(b, AnnKey, "DELETE /templates/rebuilt", "").Is(b, 204)
	Ratio(b, "a first build, against one with a new last step", "ms", first.Percentile(50), later.Percentile(50), ">=", 4)
}
