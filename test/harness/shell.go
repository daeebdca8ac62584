package harness

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// Shell is a reader's terminal: one bash, in a folder that holds the examples and the chart, with kubectl and helm
// set up for a cluster, and the plugin installed.
type Shell struct {
	input     io.Writer
	exitCodes *bufio.Reader
}

// NewShell starts a shell. It ends with the test, and so does anything that it left in the background.
func (c *Cluster) NewShell(t testing.TB) *Shell {
	t.Helper()
	dir := t.TempDir()
	for _, name := range []string{"examples", "charts"} {
		Must(t, os.CopyFS(filepath.Join(dir, name), os.DirFS(Path(name))))
	}
	// A command may change the kubeconfig, so the shell gets a copy.
	settings := Folder(t, map[string]string{
		"kubeconfig":                      Read(t, c.Kubeconfig),
		"plugins/sandbox/plugin.yaml":     Read(t, Path("plugin.yaml")),
		"plugins/sandbox/hack/plugin-run": Read(t, Path("hack", "plugin-run")),
	})
	Must(t, os.Symlink(filepath.Dir(Plugin()), filepath.Join(settings, "plugins", "sandbox", "bin")))

	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Minute)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, "bash", "-u", "-o", "pipefail")
	cmd.Dir = dir
	cmd.Env = append(os.Environ(),
		"PATH="+Tools()+string(filepath.ListSeparator)+os.Getenv("PATH"),
		"KUBECONFIG="+filepath.Join(settings, "kubeconfig"),
		"HELM_PLUGINS="+filepath.Join(settings, "plugins"))
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	input, err := cmd.StdinPipe()
	Must(t, err)
	output, err := cmd.StdoutPipe()
	Must(t, err)
	Must(t, cmd.Start())
	t.Cleanup(func() {
		cancel()
		_ = cmd.Wait() // It was killed.
	})
	return &Shell{input: input, exitCodes: bufio.NewReader(output)}
}

// Run runs the steps in order, and fails the test at the first whose exit code or output is wrong.
// A command with --watch must print, and keep running until it is ended.
func (s *Shell) Run(t testing.TB, steps []Step) {
	t.Helper()
	if len(steps) == 0 {
		t.Fatal("there is no command to run")
	}
	for _, step := range steps {
		t.Log("$", strings.TrimSpace(step.Command))
		dir := Folder(t, map[string]string{"command": step.Command, "output": ""})
		run := s.runToEnd
		if watchFlag.MatchString(step.Command) {
			run = s.watch
		}
		run(t, step, filepath.Join(dir, "command"), filepath.Join(dir, "output"))
	}
}

func (s *Shell) runToEnd(t testing.TB, step Step, commandFile, outputFile string) {
	t.Helper()
	code := s.send(t, fmt.Sprintf("source %q </dev/null >%q 2>&1", commandFile, outputFile))
	output := Read(t, outputFile)
	if code != step.exitCode() {
		t.Fatalf("want exit %d, got %d:\n%s", step.exitCode(), code, output)
	}
	Must(t, step.checkOutput(output))
}

func (s *Shell) watch(t testing.TB, step Step, commandFile, outputFile string) {
	t.Helper()
	// Job control gives the command a process group, so that helm and the plugin end together.
	errorFile := outputFile + ".stderr"
	s.send(t, fmt.Sprintf("set -m; (source %q; exit) </dev/null >%q 2>%q & set +m", commandFile, outputFile, errorFile))
	defer func() {
		const terminated = 128 + int(syscall.SIGTERM)
		code := s.send(t, "kill -- -$!; wait $!")
		if code != terminated {
			t.Errorf("the watch ended by itself, with exit %d:\n%s", code, Read(t, errorFile))
		}
	}()
	Eventually(t, func() error {
		if s.send(t, "kill -0 $!") != 0 {
			t.FailNow() // The deferred check says why.
		}
		output := Read(t, outputFile)
		if output == "" {
			return fmt.Errorf("the watch has printed nothing: %s", step.Command)
		}
		return step.checkOutput(output)
	})
}

// send runs one line in the shell, and returns its exit code.
func (s *Shell) send(t testing.TB, line string) (code int) {
	t.Helper()
	_, err := fmt.Fprintf(s.input, "%s\necho $?\n", line)
	Must(t, err)
	_, err = fmt.Fscanln(s.exitCodes, &code)
	if err != nil {
		t.Fatalf("the shell ended, after an exit, an unset variable or its timeout: %v", err)
	}
	return code
}
