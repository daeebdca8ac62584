//go:build e2e

package e2e

import (
	"bufio"
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/creack/pty"
	"github.com/google/go-cmp/cmp"

	. "helm-sandbox/test/harness"
)

const e2bProgram = "clients/node_modules/.bin/e2b"

// logger prints two lines, opens its port to become ready, and then prints whatever is added to a file.
const logger = `{"name": "logger", "description": "A test.", "image": "busybox:1.37", "envd": "builtin", "cmd": "sh",
	"args": ["-c", "echo first; echo '{\"not\": a record'; httpd -p 8080; touch /tmp/more; exec tail -f /tmp/more"],
	"resources": {"cpu": "10m", "memory": "32Mi", "cpuLimit": "1", "memoryLimit": "128Mi"}}`

// e2bCLI runs the commands of "e2b sandbox" on one sandbox.
type e2bCLI struct {
	api Endpoint
	id  string
	env []string
}

func (c e2bCLI) run(stdin string, args ...string) Result {
	return Command{Env: c.env, Stdin: stdin}.Run(e2bProgram, append([]string{"sandbox"}, args...)...)
}

func (c e2bCLI) command(t *testing.T, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), e2bProgram, append([]string{"sandbox"}, args...)...)
	cmd.Env = slices.Concat(os.Environ(), c.env)
	return cmd
}

// readUntil reads lines up to one that holds a text, and returns them all.
func readUntil(t *testing.T, reader *bufio.Reader, text string) string {
	t.Helper()
	var all strings.Builder
	for !strings.Contains(all.String(), text) {
		line, err := reader.ReadString('\n')
		all.WriteString(line)
		if err != nil {
			t.Fatalf("want %q, got %v after:\n%s", text, err, all.String())
		}
	}
	return all.String()
}

func TestTheE2BCLIWorksInASandbox(t *testing.T) {
	configure(t, catalogue(logger))
	api := replicas(t)
	id := api[0].Call(t, AnnKey, "POST /sandboxes", `{"templateID": "logger"}`).Is(t, 201).Text("sandboxID")
	cli := e2bCLI{api: api[1], id: id, env: clientEnv(t, api[1])}
	t.Run("exec", cli.testExec)
	t.Run("connect", cli.testConnect)
	t.Run("metrics", cli.testMetrics)
	t.Run("logs", cli.testLogs)
	t.Run("logs are followed until the sandbox ends", cli.testFollow)
}

func (c e2bCLI) testExec(t *testing.T) {
	got := c.run("piped\n", "exec", "--cwd", "/tmp", "--env", "WORD=a b", c.id,
		"sh", "-c", `cat; echo "$WORD in $PWD"; echo oops >&2; exit 3`)
	if got.Code != 3 || got.Stdout != "piped\na b in /tmp\n" || !strings.HasPrefix(got.Stderr, "oops\n") {
		t.Errorf("got %s", got)
	}
	c.run("", "exec", "absent", "true").Refused(t, "not found")
}

func (c e2bCLI) testConnect(t *testing.T) {
	cmd := c.command(t, "connect", c.id)
	terminal, err := pty.StartWithSize(cmd, &pty.Winsize{Rows: 30, Cols: 100})
	Must(t, err)
	defer terminal.Close()
	screen := bufio.NewReader(terminal)
	readUntil(t, screen, "Terminal connecting")
	_, err = io.WriteString(terminal, "echo size $(stty size)\n")
	Must(t, err)
	readUntil(t, screen, "size 30 100")
	_, err = io.WriteString(terminal, "exit\n")
	Must(t, err)
	Must(t, cmd.Wait())
}

func (c e2bCLI) testMetrics(t *testing.T) {
	const memoryLimit = 128 << 20
	Contains(t, c.run("", "metrics", "--format", "json", c.id).OK(t), `"memTotal":`+strconv.Itoa(memoryLimit))
}

func (c e2bCLI) testLogs(t *testing.T) {
	Eventually(t, func() error {
		page := c.api.Call(t, AnnKey, "GET /v2/sandboxes/"+c.id+"/logs?direction=backward&limit=1", "").Is(t, 200)
		return Want(page.Text("logs.0.message") == `{"not": a record`, "the last page is %s", page.Body)
	})
	var messages []string
	for line := range strings.Lines(strings.TrimSpace(c.run("", "logs", "--format", "json", c.id).OK(t))) {
		var record struct{ Message string }
		Must(t, json.Unmarshal([]byte(line), &record))
		messages = append(messages, record.Message)
	}
	if diff := cmp.Diff([]string{"first", `{"not": a record`}, messages); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
	c.run("", "logs", "absent").Refused(t, "not found")
}

func (c e2bCLI) testFollow(t *testing.T) {
	cmd := c.command(t, "logs", "--follow", c.id)
	pipe, err := cmd.StdoutPipe()
	Must(t, err)
	Must(t, cmd.Start())
	output := bufio.NewReader(pipe)
	readUntil(t, output, "a record")
	c.run("", "exec", c.id, "sh", "-c", "echo later >>/tmp/more").OK(t)
	if since := readUntil(t, output, "later"); strings.Count(since, "\n") != 1 {
		t.Errorf("want one more line, got:\n%s", since)
	}
	c.run("", "kill", c.id).OK(t)
	_, err = io.Copy(io.Discard, output)
	Must(t, err)
	Must(t, cmd.Wait())
}
