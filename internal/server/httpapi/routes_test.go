package httpapi

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/google/go-cmp/cmp"
)

func allRoutes() []route {
	return slices.Concat(slices.Collect(maps.Values(routes))...)
}

// The tests that call the API check each reply against the file's schemas.
func TestTheOpenAPIFileHasJustOurRoutes(t *testing.T) {
	doc, err := openapi3.NewLoader().LoadFromData(openAPI)
	if err != nil {
		t.Fatal(err)
	}
	if err := doc.Validate(t.Context()); err != nil {
		t.Fatal(err)
	}
	// Each map says of a route whether it is open to anyone.
	described := map[string]bool{}
	for path, item := range doc.Paths.Map() {
		for method, operation := range item.Operations() {
			described[method+" "+path] = operation.Security != nil
		}
	}
	served := map[string]bool{}
	for _, rt := range allRoutes() {
		served[rt.pattern] = rt.access == anyone
	}
	if diff := cmp.Diff(described, served); diff != "" {
		t.Errorf("-described +served:\n%s", diff)
	}
}

func TestEveryRouteThatChangesSomethingIsLogged(t *testing.T) {
	dryRuns := []string{"POST /api/v1/explain", "POST /api/v1/config/check"}
	for _, rt := range allRoutes() {
		if rt.pattern == "POST /mcp" {
			continue // The package mcp tests the lines of its tools.
		}
		onlyReads := strings.HasPrefix(rt.pattern, "GET ") || slices.Contains(dryRuns, rt.pattern)
		if onlyReads != (rt.action == readOnly) {
			t.Errorf("%s has the action %q", rt.pattern, rt.action)
		}
	}
}
