// Package policies embeds the built-in Rego: one folder a package, and the library that they share.
// docs/policies.md has a row for each rule.
package policies

import "embed"

// Files holds the rules and their tests.
//
//go:embed *.rego */*.rego
var Files embed.FS
