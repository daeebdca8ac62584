// Package examples embeds the example that "init" writes, so that the docs' tests cover it.
package examples

import (
	"bytes"
	"embed"
	"io/fs"
	"slices"
)

//go:embed all:ci-gate
var files embed.FS

//go:embed restricted.yaml
var securityContexts []byte

// Starter returns the files of a new configuration.
func Starter() fs.FS {
	starter, _ := fs.Sub(files, "ci-gate") // It fails only for a name that is not a valid path.
	return starter
}

// Restrict returns the starter's values, changed so that they demand and meet Pod Security's restricted level.
func Restrict(values []byte) []byte {
	const policy = "\npolicy:\n"
	values = bytes.Replace(values, []byte(policy), []byte(policy+"  podSecurity: restricted\n"), 1)
	return slices.Concat(values, []byte("\n"), securityContexts)
}
