package imagebuild

import (
	"path/filepath"
	"syscall"
	"testing"
)

func TestANodeWithoutUserNamespacesIsNamedAsTheCause(t *testing.T) {
	p := newPod(t)
	p.mayMount = false
	// A program that cannot start stands for a clone that is refused.
	t.Setenv("PATH", t.TempDir())
	p.wantFailure(t, "run", "base", "user.max_user_namespaces")
}

func TestEachIDKeepsItsNumberInTheNamespace(t *testing.T) {
	file := filepath.Join(t.TempDir(), "uid_map")
	writeFile(t, file, "   0  1000  1\n   1 100000 65536\n")
	wantEqual(t, sameIDs(file), []syscall.SysProcIDMap{{Size: 1}, {ContainerID: 1, HostID: 1, Size: 65536}})
}
