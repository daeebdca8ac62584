// Package differential holds lint to a real API server: both judge the same mutated objects, and must agree.
package differential

import (
	"context"
	"encoding/json"
	"flag"
	"maps"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/util/yaml"

	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	. "helm-sandbox/test/harness"
)

var (
	seed   = flag.Uint64("seed", 1, "the seed of the mutations")
	rounds = flag.Int("rounds", 2, "how many times each field is mutated")
)

const (
	// minCaught is the share of the server's refusals that lint must make too.
	minCaught = 0.95
	workers   = 4
	// ownRulesOff turns off the rules by which lint refuses, on purpose, a pod that Kubernetes would accept.
	ownRulesOff = `policy: {severity: {memory-unit: "off"}}`
)

func TestMain(m *testing.M) { Main(m) }

// subject is a kind of object that both can judge.
type subject struct {
	goType    reflect.Type
	originals map[string]manifest.Object
	judge     func(ctx context.Context, cluster *Cluster, object any) verdict
}

// compare mutates each field of a subject's valid objects for some rounds, and holds lint to the server's verdicts.
func compare(t *testing.T, s subject, rounds int) {
	t.Helper()
	cluster := SharedCluster(t)
	for name, original := range s.originals {
		v := s.judge(t.Context(), cluster, original)
		if v.server != nil || v.lint != nil {
			t.Errorf("%s must be valid, but the server says %v, and lint says %v", name, v.server, v.lint)
		}
	}
	m := &mutator{
		random:    rand.New(rand.NewPCG(*seed, 0)),
		originals: s.originals,
		sites:     findSites(s.goType, s.originals),
		enums:     publishedEnums(t, cluster),
	}
	mutants := m.mutants(rounds)
	t.Logf("%d mutants of %d objects, over %d fields", len(mutants), len(s.originals), len(m.sites))
	checkEveryFieldIsMutated(t, s.goType, mutants)
	checkAgreement(t, mutants, s.judgeAll(t.Context(), cluster, mutants))
}

func checkAgreement(t *testing.T, mutants []mutant, verdicts []verdict) {
	t.Helper()
	var accepted, refused, caught, forbidden int
	for i, v := range verdicts {
		switch {
		case v.server == nil:
			accepted++
			if v.lint != nil {
				t.Errorf("only lint refuses %s\n\t%v", mutants[i].description, v.lint)
			}
		case apierrors.IsForbidden(v.server):
			// Admission answers from the cluster's objects, such as its PriorityClasses, which lint cannot know.
			forbidden++
		case apierrors.IsInvalid(v.server) || apierrors.IsBadRequest(v.server):
			refused++
			if v.lint == nil {
				t.Logf("only the server refuses %s\n\t%v", mutants[i].description, v.server)
				continue
			}
			caught++
		default:
			t.Errorf("the server gave no verdict on %s: %v", mutants[i].description, v.server)
		}
	}
	share := float64(caught) / float64(refused)
	t.Logf("the server accepts %d, admission forbids %d, and validation refuses %d", accepted, forbidden, refused)
	t.Logf("lint refuses %d of those (%.1f%%)", caught, 100*share)
	if share < minCaught {
		t.Errorf("lint must refuse at least %.0f%% of what the server refuses", 100*minCaught)
	}
	if min(accepted, refused) < len(mutants)/5 {
		t.Error("the mutants are too one-sided to compare the two")
	}
}

func checkEveryFieldIsMutated(t *testing.T, root reflect.Type, mutants []mutant) {
	t.Helper()
	missing := map[string]bool{}
	addFields(root, missing)
	for _, m := range mutants {
		for _, field := range m.fields {
			delete(missing, field)
		}
	}
	if len(missing) > 0 {
		t.Errorf("no mutant changes %v", slices.Sorted(maps.Keys(missing)))
	}
}

// addFields adds the fields of a type, and of every type that it holds.
func addFields(t reflect.Type, fields map[string]bool) {
	if kind := t.Kind(); kind == reflect.Slice || kind == reflect.Map || kind == reflect.Pointer {
		addFields(t.Elem(), fields)
	}
	if !hasFields(t) {
		return
	}
	for name, fieldType := range jsonFields(t) {
		fields[t.Name()+"."+name] = true
		addFields(fieldType, fields)
	}
}

// publishedEnums reads the legal values of fields from the server's OpenAPI document.
func publishedEnums(t *testing.T, cluster *Cluster) map[string][]any {
	t.Helper()
	type property struct {
		Enum  []any
		Items struct{ Enum []any }
	}
	var openAPI struct {
		Components struct {
			Schemas map[string]struct{ Properties map[string]property }
		}
	}
	data, err := cluster.Discovery().RESTClient().Get().AbsPath("/openapi/v3/api/v1").DoRaw(t.Context())
	Must(t, err)
	Must(t, json.Unmarshal(data, &openAPI))
	enums := map[string][]any{}
	for fullName, schema := range openAPI.Components.Schemas {
		typeName, isCore := strings.CutPrefix(fullName, "io.k8s.api.core.v1.")
		for name, p := range schema.Properties {
			if isCore {
				enums[typeName+"."+name] = slices.Concat(p.Enum, p.Items.Enum)
			}
		}
	}
	if enums["Container.imagePullPolicy"] == nil {
		t.Fatal("the server publishes no enums")
	}
	return enums
}

// verdict holds each judge's reason to refuse an object, or nil.
type verdict struct {
	server error
	lint   error
}

func (s subject) judgeAll(ctx context.Context, cluster *Cluster, mutants []mutant) []verdict {
	verdicts := make([]verdict, len(mutants))
	var group errgroup.Group
	group.SetLimit(workers)
	for i, m := range mutants {
		group.Go(func() error {
			verdicts[i] = s.judge(ctx, cluster, m.object)
			return nil
		})
	}
	_ = group.Wait() // No job returns an error.
	return verdicts
}

// lint returns the errors in a configuration, as the command of that name finds them.
func lint(ctx context.Context, templates []manifest.Object, sandboxYAML []byte) error {
	c := config.Default()
	c.Templates = document.Source{Name: "templates.json", Data: manifest.JSON(templates)}
	c.SandboxTemplate = document.Source{Name: "sandbox.yaml", Data: sandboxYAML}
	c.Values = []document.Source{{Name: "values.yaml", Data: []byte(ownRulesOff)}}
	_, findings := engine.Load(ctx, c, engine.Options{})
	return findings.Err()
}

// readObjects reads a file that maps names to objects.
func readObjects(t *testing.T, file string) map[string]manifest.Object {
	t.Helper()
	data, err := os.ReadFile(file)
	Must(t, err)
	var objects map[string]manifest.Object
	Must(t, yaml.Unmarshal(data, &objects))
	return objects
}

func dryRun(ctx context.Context, cluster *Cluster, path string, object manifest.Object) error {
	request := cluster.CoreV1().RESTClient().Post().AbsPath(path).Param("dryRun", "All")
	return request.SetHeader("Content-Type", "application/json").Body(manifest.JSON(object)).Do(ctx).Error()
}
