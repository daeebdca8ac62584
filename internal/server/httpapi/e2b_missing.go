package httpapi

import (
	"net/http"
	"regexp"
	"slices"
	"strings"
)

// missingFeature is a part of E2B's API that we lack. Its routes answer 501, because E2B's clients take a 404 to mean
// that the sandbox has ended.
type missingFeature struct {
	// paths matches the paths of the feature's routes.
	paths *regexp.Regexp
	// method is set if we serve those paths with other methods.
	method string
	hint   string
}

// missingFeatures are tried in order.
var missingFeatures = []missingFeature{
	{
		paths: regexp.MustCompile(`^/(volumes|volumecontent)(/|$)`),
		hint:  "the template sets the volumes",
	},
	{
		paths: regexp.MustCompile(`^/secrets(/|$)`),
		hint:  "pass a secret as a variable when you create the sandbox",
	},
	{
		paths: regexp.MustCompile(`^/(teams|api-keys|access-tokens)(/|$)`),
		hint:  "an administrator lists the teams and their keys in a Kubernetes Secret",
	},
	{
		paths: regexp.MustCompile(`^/(nodes|admin)(/|$)`),
		hint:  "manage the cluster with kubectl",
	},
	{
		paths:  regexp.MustCompile(`^(/v2)?/templates$|^/templates/[^/]+(/builds/[^/]+)?$`),
		method: http.MethodPost,
		hint:   "upgrade the client to one that builds with POST /v3/templates",
	},
	// Later clients will call routes of a sandbox that do not exist today.
	{
		paths: regexp.MustCompile(`^(/v\d+)?/sandboxes/[^/]+/.`),
		hint:  "/api/openapi.yaml lists the routes that are",
	},
}

// missingRouteError returns the 501 for a request that reached no route, or nil if it asks for no missing feature.
// isServedPath says that the request's path has a route with another method.
func missingRouteError(r *http.Request, isServedPath bool) error {
	path := strings.TrimPrefix(r.URL.EscapedPath(), e2bPrefix)
	index := slices.IndexFunc(missingFeatures, func(feature missingFeature) bool {
		if feature.method == "" {
			return !isServedPath && feature.paths.MatchString(path)
		}
		return feature.method == r.Method && feature.paths.MatchString(path)
	})
	if index < 0 {
		return nil
	}
	return statusErrorf(http.StatusNotImplemented,
		"%s %s is not implemented: %s", r.Method, path, missingFeatures[index].hint)
}
