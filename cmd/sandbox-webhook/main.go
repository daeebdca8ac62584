// Command sandbox-webhook is the server that the chart runs.
package main

import (
	"os"

	"helm-sandbox/internal/server"
)

func main() { os.Exit(server.Main()) }
