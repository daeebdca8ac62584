//go:build e2e

package e2e

import (
	"cmp"
	"os"
	"testing"

	"helm-sandbox/internal/apis"
)

const shownCatalogue = `[
  {
    "name": "web",
    "description": "A small web server. <b>Tags</b> stay text.",
    "image": "busybox:1.37",
    "cmd": "httpd",
    "args": ["-f", "-p", "8080"],
    "resources": {"cpu": "20m", "memory": "16Mi", "cpuLimit": "100m", "memoryLimit": "64Mi"},
    "pool": {"size": 0}
  },
  {
    "name": "faas-code",
    "description": "Any language runtime, named in the ID.",
    "type": "dynamic",
    "pattern": "^faas-code-(?P<name>.+)\\.(?P<version>.+)$",
    "image": "ghcr.io/agent-sandbox/<name>:<version>"
  }
]
`

// browse runs a script in Chromium. With SCREENSHOTS naming a folder, a picture of each screen is left there.
func browse(t *testing.T, script string) {
	node(t, replicas(t)[0], script, "SCREENSHOTS="+cmp.Or(os.Getenv("SCREENSHOTS"), t.TempDir()))
}

func TestTheWebPage(t *testing.T) {
	configure(t, map[string]string{apis.KeyTemplates: shownCatalogue})
	browse(t, "page.mjs")
	full(t, "web", 3)
}

func TestTheWebPageLosesAndMisreportsNoEdit(t *testing.T) {
	configure(t, map[string]string{apis.KeyTemplates: shownCatalogue})
	browse(t, "page_faults.mjs")
}
