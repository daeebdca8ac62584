// Package httpapi serves the HTTP API, the web page, and the forwarder that passes requests on to sandboxes.
//
// The API has the routes of three other systems, so that their clients work unchanged. The files agentsandbox_*.go,
// sandbox0_*.go and e2b_*.go hold each system's handlers, and webpage*.go those that only our web page uses.
//
// To add a route, write its handler, list it in routes.go, and describe it in openapi.yaml.
package httpapi
