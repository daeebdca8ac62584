package reaper

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

// The supervisor's tests cover ReapAll, which needs a process of its own.

func start(t *testing.T, command Command) (*Child, error) {
	t.Helper()
	null, err := os.OpenFile(os.DevNull, os.O_RDWR, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer null.Close()
	command.Stdin, command.Stdout, command.Stderr = null, null, null
	return new(Reaper).Start(command)
}

func TestTheExitCodeIsAShells(t *testing.T) {
	t.Setenv("KEPT", "1")
	t.Setenv("REPLACED", "1")
	for line, want := range map[string]int{"exit $KEPT$REPLACED": 12, "kill -9 $$": 137, `[ "$PWD" = / ]`: 0} {
		variables := map[string]string{"REPLACED": "2"}
		child, err := start(t, Command{Args: []string{"sh", "-c", line}, Dir: "/", Variables: variables})
		if err != nil {
			t.Fatal(err)
		}
		if got := child.ExitCode(); got != want {
			t.Errorf("%s: got %d, want %d", line, got, want)
		}
	}
}

func TestASignalEndsAChildAndIsHarmlessAfterwards(t *testing.T) {
	child, err := start(t, Command{Args: []string{"sleep", "99"}, Session: true})
	if err != nil {
		t.Fatal(err)
	}
	for range 2 {
		if err := child.Signal(syscall.SIGTERM); err != nil {
			t.Error(err)
		}
		<-child.Exited()
	}
	if got := child.Status().Signal(); got != syscall.SIGTERM {
		t.Errorf("the child ended by %v", got)
	}
}

func TestTheErrorNamesWhatIsMissing(t *testing.T) {
	absent := filepath.Join(t.TempDir(), "absent")
	for want, command := range map[string]Command{
		`"sh" is not in PATH`:     {Args: []string{"sh"}, Variables: map[string]string{"PATH": absent}},
		"its cwd: ":               {Args: []string{"sh"}, Dir: absent},
		absent + ": no such file": {Args: []string{absent}},
	} {
		if _, err := start(t, command); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
