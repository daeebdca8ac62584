// Package examples embeds the example that "init" writes, so that the docs' tests cover it.
package examples

import (
	"embed"
	"io/fs"
)

//go:embed all:ci-gate
var files embed.FS

// Starter returns the files of a new configuration.
func Starter() fs.FS {
	starter, _ := fs.Sub(files, "ci-gate") // It fails only for a name that is not a valid path.
	return starter
}
