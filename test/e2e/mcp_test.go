//go:build e2e

package e2e

import (
	"net/http"
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
	"helm-sandbox/test/harness/mcptest"
)

func TestTheOfficialMCPClientDoesACodingAgentsLoop(t *testing.T) {
	configure(t, catalogue(workspace("base", busybox, "")))
	api := replicas(t)
	first := mcptest.Connect(t, api[0], AnnKey)
	Contains(t, first.Call(t, "list_templates", nil).Body, `"name":"base"`, `"hasDaemon":true`)
	id := first.Call(t, "create_sandbox", mcptest.Args{"envs": map[string]string{"TITLE": "a 'page'"}}).Text("id")

	// It writes a project, runs it, and gets the output as it comes.
	const script = `for n in 1 2 3; do echo "step $n"; sleep 0.1; done; echo "$TITLE" >index.html`
	first.Call(t, "write_file", mcptest.Args{"sandbox": id, "path": "project/build.sh", "content": script})
	built, streamed := first.Stream(t, "run_command", mcptest.Args{"sandbox": id, "command": "cd project; sh build.sh"})
	Contains(t, built.Body, `"exitCode":0`, `step 1\nstep 2\nstep 3\n`)
	Eventually(t, func() error { return Want(streamed() == built.Text("stdout"), "%q was streamed", streamed()) })
	Contains(t, first.Call(t, "list_files", mcptest.Args{"sandbox": id, "path": "project"}).Body,
		"/home/user/project/index.html")

	// It starts a server, and fetches its page.
	serve := mcptest.Args{"sandbox": id, "command": "exec httpd -f -p 3000 -h project", "background": true}
	pid := first.Call(t, "run_command", serve).Text("pid")
	fetch := func() Answer { return api[1].Call(t, AnnKey, "GET /index.html", "", "Host", "3000-"+id+".localhost") }
	Eventually(t, func() error { return Want(fetch().Body == "a 'page'\n", "the page is not served") })

	// It uses a terminal.
	typed := mcptest.Args{"sandbox": id, "command": "sh -i", "terminal": true, "input": "tty; exit 4\n"}
	Contains(t, first.Call(t, "run_command", typed).Body, "/dev/pts/", `"exitCode":4`)

	// A second client takes over, through the other replica.
	Must(t, first.Close())
	second := mcptest.Connect(t, api[1], AnnKey)
	Contains(t, second.Call(t, "list_sandboxes", nil).Body, id)
	page := mcptest.Args{"sandbox": id, "path": "project/index.html"}
	Contains(t, second.Call(t, "read_file", page).Text("content"), "a 'page'")
	mcptest.Connect(t, api[1], BobKey).Refused(t, "read_file", page, "not found")
	long := second.Call(t, "run_command", mcptest.Args{"sandbox": id, "command": "seq 200000"}).Text("stdout")
	if !strings.Contains(long, "bytes are cut here") || !strings.HasSuffix(long, "\n200000\n") {
		t.Errorf("long output gives %d bytes", len(long))
	}
	Contains(t, second.Call(t, "run_command", mcptest.Args{"sandbox": id, "command": "kill " + pid}).Body, `"exitCode":0`)
	Eventually(t, func() error { return Want(fetch().Status == http.StatusBadGateway, "the server still answers") })

	second.Call(t, "delete_sandbox", mcptest.Args{"sandbox": id})
	second.Refused(t, "read_file", page, "not found")
	gone(t, apis.LabelID+"="+id)
}
