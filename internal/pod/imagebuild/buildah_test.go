package imagebuild

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestBuildahRunsWithoutPrivilegesAndItsFailureIsReturned(t *testing.T) {
	dir := t.TempDir()
	program := filepath.Join(dir, "buildah")
	writeFile(t, program, "#!/bin/sh\necho $BUILDAH_ISOLATION $*\necho failed >&2\nexit 3\n")
	must(t, os.Chmod(program, 0o700))
	t.Setenv("PATH", dir)

	var stdout, stderr strings.Builder
	err := runBuildah(t.Context(), driverVFS, []string{"mount", "build"}, &stdout, &stderr)
	if err == nil || err.Error() != "exit status 3" {
		t.Errorf("got %v", err)
	}
	wantEqual(t, stdout.String(),
		"chroot --storage-driver=vfs --root=/var/lib/containers/vfs --runroot=/var/lib/containers/run-vfs mount build\n")
	wantEqual(t, stderr.String(), "failed\n")
}
