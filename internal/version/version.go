// Package version holds the release's number.
package version

// Number is the release. A test keeps plugin.yaml and the chart in step with it.
const Number = "0.1.0"
