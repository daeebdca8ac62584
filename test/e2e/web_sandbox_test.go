//go:build e2e && lab

package e2e

import (
	"testing"

	"helm-sandbox/internal/apis"
)

func TestTheWebPageSeesIntoASandbox(t *testing.T) {
	reinstall(t, "--set", "checkpoints.registry="+openRegistry+"/page,checkpoints.plainHTTP=true")
	const serve = "trap exit TERM; echo '<b>started</b>'; echo hello >/tmp/index.html; " +
		"httpd -p 8080 -h /tmp; sleep 9999 & wait"
	data := catalogue(workspace("work", busybox, `"pool": {"size": 1}, "cmd": "sh", "args": ["-c", "`+serve+`"]`))
	data[apis.KeyValues] = "teams: {blue: {quota: {sandboxes: 5, memory: 4Gi}}}"
	configure(t, data)
	full(t, "work", 1)
	browse(t, "page_sandbox.mjs")
}
