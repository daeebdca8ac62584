package harness

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/getkin/kin-openapi/openapi3"
)

// openAPISpecs are ours and, where CORPUS names them, E2B's and Sandbox0's.
var openAPISpecs = sync.OnceValue(func() []*openapi3.T {
	paths := []string{Path("internal", "server", "httpapi", "openapi.yaml")}
	if corpus := os.Getenv("CORPUS"); corpus != "" {
		theirs, _ := filepath.Glob(filepath.Join(corpus, "corpus", "api", "*.openapi.y*ml"))
		if len(theirs) != 2 {
			panic("CORPUS lacks the two OpenAPI files")
		}
		paths = append(paths, theirs...)
	}
	var specs []*openapi3.T
	for _, path := range paths {
		spec, err := openapi3.NewLoader().LoadFromFile(path)
		if err != nil {
			panic(err)
		}
		specs = append(specs, spec)
	}
	return specs
})

// OpenAPIRoutes returns each route of our OpenAPI file, such as "GET /templates/{id}", in order.
func OpenAPIRoutes() []string {
	var routes []string
	for path, item := range openAPISpecs()[0].Paths.Map() {
		for method := range item.Operations() {
			routes = append(routes, method+" "+path)
		}
	}
	slices.Sort(routes)
	return routes
}

var pathParameter = regexp.MustCompile(`\{\w+\}`)

// findOperation returns the description of a route, or nil.
func findOperation(spec *openapi3.T, route string) *openapi3.Operation {
	method, path, _ := strings.Cut(route, " ")
	path, _, _ = strings.Cut(strings.TrimPrefix(path, "/e2b/v1"), "?")
	for _, pattern := range spec.Paths.InMatchingOrder() {
		operation := spec.Paths.Value(pattern).GetOperation(method)
		expression := "^" + pathParameter.ReplaceAllString(pattern, "[^/]+") + "$"
		if operation != nil && regexp.MustCompile(expression).MatchString(path) {
			return operation
		}
	}
	return nil
}

func conforms(spec *openapi3.T, route string, answer Answer) error {
	operation := findOperation(spec, route)
	if operation == nil {
		return nil
	}
	response := operation.Responses.Value(strconv.Itoa(answer.Status))
	if response == nil && answer.Status < http.StatusBadRequest {
		return fmt.Errorf("it has no status %d", answer.Status)
	}
	if response == nil {
		response = operation.Responses.Default()
	}
	if response == nil || response.Value.Content.Get("application/json") == nil {
		return nil
	}
	var value any
	if err := json.Unmarshal([]byte(answer.Body), &value); err != nil {
		return err
	}
	return response.Value.Content.Get("application/json").Schema.Value.VisitJSON(value)
}
