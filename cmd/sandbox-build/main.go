// Command sandbox-build runs the three stages of a template's build, each in a container of its Job.
package main

import (
	"os"

	"helm-sandbox/internal/builder"
)

func main() { os.Exit(builder.Main(os.Args[1:])) }
