//go:build corpus

package corpus

import (
	"net/http"
	"regexp"
	"slices"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	. "helm-sandbox/test/harness"
)

func TestMain(m *testing.M) { Main(m) }

func TestEachRouteOfE2BsIsServedOrAnswers501(t *testing.T) {
	spec, err := openapi3.NewLoader().LoadFromFile(files(t, "corpus/api/e2b-*.openapi.yml")[0])
	Must(t, err)
	parameter := regexp.MustCompile(`\{\w+\}`)
	var served []string
	for _, route := range OpenAPIRoutes() {
		served = append(served, parameter.ReplaceAllString(route, "x"))
	}
	api := SharedStack(t).API
	for path, item := range spec.Paths.Map() {
		for method := range item.Operations() {
			route := method + " " + parameter.ReplaceAllString(path, "x")
			if !slices.Contains(served, route) {
				api.Call(t, AnnKey, route, "").Is(t, http.StatusNotImplemented, route+" is not implemented")
			}
		}
	}
}
