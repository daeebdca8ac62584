package templates

import (
	"runtime"
	"strconv"
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/team"
)

func TestAFullCacheDropsTheLeastUsedOfTheTeamThatHoldsTheMost(t *testing.T) {
	var cache compiledCache
	compiled := load(t, "[]").Engine
	of := func(team, name string) origin { return origin{record: &apis.TeamTemplate{Team: team, Name: name}} }
	add := func(team, name string) {
		cache.add(&cached{origin: of(team, name), engine: compiled, weight: maxCompiledBytes / 4})
	}
	add("red", "quiet")
	add("red", "quiet")
	add("blue", "used")
	for i := range 10 {
		add("blue", strconv.Itoa(i))
		cache.find(of("blue", "used"))
	}
	for from, isKept := range map[origin]bool{
		of("red", "quiet"): true, of("blue", "used"): true, of("blue", "9"): true, of("blue", "7"): false,
	} {
		if (cache.find(from) != nil) != isKept {
			t.Errorf("%s: want kept to be %t", from.key(), isKept)
		}
	}
	if cache.weight != maxCompiledBytes {
		t.Errorf("the cache weighs %d", cache.weight)
	}
}

// recordOf returns a template as Sandbox0's routes store it, with variables whose values have a given length.
func recordOf(name string, poolSize, variableCount, valueLength int) *apis.TeamTemplate {
	variables := map[string]string{}
	for i := range variableCount {
		variables["VARIABLE_"+strconv.Itoa(10000+i)] = strings.Repeat("x", valueLength)
	}
	entry := manifest.Object{"name": name, "image": "a:1", "envVars": variables, "pool": manifest.Object{"size": poolSize}}
	spec := manifest.Object{"envVars": variables}
	return &apis.TeamTemplate{Team: name, Name: name, Entry: manifest.JSON(entry), Spec: manifest.JSON(spec)}
}

// largeRecord is a template of 200 KiB.
func largeRecord(name string, poolSize int) *apis.TeamTemplate {
	return recordOf(name, poolSize, 5000, 21)
}

// bytesKept returns the live memory that each result of a function holds.
func bytesKept[T any](build func(name string) T) float64 {
	const count = 4
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC() // The second empties the sync.Pools.
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	build("first") // What is set up once does not count.
	before := heap()
	kept := make([]T, count)
	for i := range kept {
		kept[i] = build("large" + strconv.Itoa(i))
	}
	after := heap()
	runtime.KeepAlive(kept)
	return (after - before) / count
}

func TestWhatAReplicaKeepsOfATemplateIsASmallMultipleOfWhatItsQuotaCounts(t *testing.T) {
	base := load(t, "[]")
	for _, tt := range []struct{ poolSize, variableCount, valueLength int }{
		{0, 2000, 1}, {0, 2, 100_000}, {1, 2000, 1}, {1, 2, 100_000},
	} {
		record := func(name string) *apis.TeamTemplate {
			return recordOf(name, tt.poolSize, tt.variableCount, tt.valueLength)
		}
		kept := bytesKept(func(name string) *Library {
			library := libraryWith(base, record(name))
			if len(library.Pools()) != tt.poolSize {
				t.Fatalf("%+v has the pools %v", tt, library.Pools())
			}
			return library
		})
		counted := float64(useOf(record("large"))[team.TemplateBytes])
		if kept > 4*counted {
			t.Errorf("%+v keeps %.1f times what it counts", tt, kept/counted)
		}
	}
}

func BenchmarkMemoryOfALargeTemplate(b *testing.B) {
	base := load(b, "[]")
	var idle, pooled, small, compiled float64
	for b.Loop() {
		idle = bytesKept(func(name string) *Library { return libraryWith(base, largeRecord(name, 0)) })
		pooled = bytesKept(func(name string) *Library { return libraryWith(base, largeRecord(name, 1)) })
		small = bytesKept(func(name string) *Library { return libraryWith(base, recordOf(name, 1, 2, 10)) })
		compiled = bytesKept(func(name string) *Template {
			t, err := libraryOf(base).open(base, storedOf(largeRecord(name, 0)))
			if err != nil {
				b.Fatal(err)
			}
			return t
		})
	}
	b.ReportMetric(idle/1024, "KiB-idle")
	b.ReportMetric(pooled/1024, "KiB-pooled")
	b.ReportMetric(small/1024, "KiB-small-pooled")
	b.ReportMetric(compiled/1024, "KiB-compiled")
	b.ReportMetric(float64(origin{record: largeRecord("large", 0)}.weight())/compiled, "estimate/compiled")
	b.ReportMetric(pooled/float64(useOf(largeRecord("large", 1))[team.TemplateBytes]), "pooled/counted")
	b.ReportMetric(compiled/idle, "compiled/idle")
}
