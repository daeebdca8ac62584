package check

import (
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func TestEachCheck(t *testing.T) {
	server := httptest.NewServer(http.RedirectHandler("/elsewhere", http.StatusFound))
	defer server.Close()
	address := server.Listener.Addr().String()
	_, open, _ := strings.Cut(address, ":")
	sleeper := exec.CommandContext(t.Context(), "sleep", "600")
	if err := sleeper.Start(); err != nil {
		t.Fatal(err)
	}
	for args, want := range map[string]string{
		"port " + open:               "",
		"port 1":                     "nothing listens on port 1",
		"port x":                     "is not a port",
		"url " + address + " 302":    "",
		"url " + server.URL + " 200": "answers 302, not 200",
		"process ^sle+p$":            "",
		"process ^check.test$":       "no process has a name like",
		"other":                      "give port",
	} {
		err := Run(t.Context(), strings.Fields(args))
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", args, err, want)
		}
	}
}

func TestAFileWithTwoNamesCountsOnce(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "a"), make([]byte, 2<<20+1), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := os.Link(filepath.Join(dir, "a"), filepath.Join(dir, "b")); err != nil {
		t.Fatal(err)
	}
	if got := SizeMB(dir); got != 3 {
		t.Errorf("got %d", got)
	}
}
