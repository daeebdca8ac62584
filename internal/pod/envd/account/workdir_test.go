package account

import (
	"os"
	"path/filepath"
	"testing"

	"helm-sandbox/internal/apis"
)

func TestADotIsTheContainersWorkingFolderUnlessThatIsTheRoot(t *testing.T) {
	root := t.TempDir()
	app := filepath.Join(root, "app")
	if err := os.Mkdir(app, 0o755); err != nil {
		t.Fatal(err)
	}
	for started, want := range map[string]string{app: app, root: filepath.Join(root, usualHome)} {
		t.Chdir(started)
		user, err := New(Options{Root: root, Workdir: apis.ContainerWorkdir}).Lookup("")
		if err != nil || user.Dir != want {
			t.Errorf("a container that starts in %s works in %s: %v", started, user.Dir, err)
		}
	}
}
