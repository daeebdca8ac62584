// Command sandbox-init is PID 1 of a sandbox that has warm processes.
package main

import (
	"os"

	"helm-sandbox/internal/supervise"
)

func main() { os.Exit(supervise.Main(os.Args[1:])) }
