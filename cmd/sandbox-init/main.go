// Command sandbox-init is PID 1 of a sandbox that has warm processes or the built-in daemon.
package main

import (
	"os"

	"helm-sandbox/internal/pod/supervisor"
)

func main() { os.Exit(supervisor.Main(os.Args[1:])) }
