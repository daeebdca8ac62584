//go:build bench

package bench

import (
	"strings"
	"sync"
	"testing"
	"time"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

func TestMain(m *testing.M) { Main(m) }

// The API server and its controllers are real, and the node is simulated.
func BenchmarkALargeBurst(b *testing.B) {
	stack := SharedStack(b)
	stack.Configure(b, map[string]string{
		apis.KeyTemplates: `[{"name": "many", "description": "A test.", "image": "busybox:1.37", "pool": {"size": 500}}]`,
	})
	burst := func(size int) float64 {
		stack.AwaitPool(b, "many", 500)
		time.Sleep(5 * time.Second)
		var whole Samples
		whole.Time(func() {
			var group sync.WaitGroup
			for range size {
				group.Go(func() {
					answer, err := stack.API.Try(b, AnnKey, "POST /sandboxes", `{"templateID": "many"}`)
					Must(b, err)
					answer.Is(b, 201)
				})
			}
			group.Wait()
		})
		time.Sleep(6 * time.Second) // For the report to show that the pool is not full.
		return whole.Percentile(50)
	}
	small := burst(50)
	Ratio(b, "500 claims at once / 50", "ms", burst(500), small, "<=", 12)
	reasons := stack.Kubectl("get", "replicasets", "-l", "sbx-pool=false", "-o",
		`jsonpath={range .items[*]}{.metadata.annotations.status\.helm-sandbox/reason}{"\n"}{end}`).OK(b)
	const warm = "claimed from pool many\n"
	if count := strings.Count(reasons, warm); count != 550 {
		b.Errorf("%d of 550 started warm, and the others say: %s", count, strings.ReplaceAll(reasons, warm, ""))
	}
}
