// Command helm-sandbox is the Helm plugin. It also runs alone.
package main

import (
	"os"

	"helm-sandbox/plugin"
)

func main() { os.Exit(plugin.Main()) }
