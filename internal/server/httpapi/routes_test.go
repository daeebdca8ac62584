package httpapi

import (
	"slices"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/google/go-cmp/cmp"
)

// The cluster tests check each reply against the file's schemas.
func TestTheOpenAPIFileHasJustOurRoutes(t *testing.T) {
	doc, err := openapi3.NewLoader().LoadFromData(openAPI)
	if err == nil {
		err = doc.Validate(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	var described, served []string
	for path, item := range doc.Paths.Map() {
		for method, operation := range item.Operations() {
			described = append(described, method+" "+path+map[bool]string{true: " (open)"}[operation.Security != nil])
		}
	}
	for _, list := range routes {
		for _, rt := range list {
			served = append(served, rt.pattern+map[bool]string{true: " (open)"}[rt.access == anyone])
		}
	}
	if diff := cmp.Diff(slices.Sorted(slices.Values(described)), slices.Sorted(slices.Values(served))); diff != "" {
		t.Errorf("-described +served:\n%s", diff)
	}
}
