// Command sandbox-egress is the proxy through which network rules by domain work.
package main

import (
	"os"

	"helm-sandbox/internal/server/proxy"
)

func main() { os.Exit(proxy.Main()) }
