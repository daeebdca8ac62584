// Command sandbox-build runs the three stages of a template's build, each in a container of its Job.
package main

import (
	"os"

	"helm-sandbox/internal/pod/imagebuild"
)

func main() { os.Exit(imagebuild.Main(os.Args[1:])) }
