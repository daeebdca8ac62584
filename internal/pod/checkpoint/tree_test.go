package checkpoint

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

const nobody = 65534

// imageTime is the time of every file of a test's image.
var imageTime = time.Unix(1_600_000_000, 0)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// tempDir is t.TempDir for a tree that may hold folders with no permissions.
func tempDir(t testing.TB) string {
	dir := t.TempDir()
	t.Cleanup(func() {
		_ = filepath.WalkDir(dir, func(name string, entry fs.DirEntry, err error) error {
			if err == nil && entry.IsDir() {
				_ = os.Chmod(name, 0o700)
			}
			return nil
		})
	})
	return dir
}

// put writes files, each with its own name as its content, and makes the folders above them.
func put(t testing.TB, root string, names ...string) {
	t.Helper()
	for _, name := range names {
		must(t, os.MkdirAll(filepath.Dir(filepath.Join(root, name)), 0o755))
		must(t, os.WriteFile(filepath.Join(root, name), []byte(name), 0o644))
	}
}

// newImage returns a new copy of the same small tree.
func newImage(t testing.TB) string {
	root := tempDir(t)
	put(t, root, "bin/sh", "etc/passwd", "etc/ssl/certs/ca", "usr/lib/a/one", "usr/lib/a/two", "usr/lib/b/three",
		"usr/share/doc/readme", "var/log/old")
	must(t, os.Link(filepath.Join(root, "bin/sh"), filepath.Join(root, "bin/ash")))
	must(t, os.Symlink("usr/lib", filepath.Join(root, "lib")))
	must(t, unix.Setxattr(filepath.Join(root, "etc/ssl"), "user.a", []byte("of the image"), 0))
	must(t, filepath.WalkDir(root, func(name string, _ fs.DirEntry, _ error) error {
		return setTime(name, imageTime)
	}))
	return root
}

func setTime(name string, at time.Time) error {
	spec := unix.NsecToTimespec(at.UnixNano())
	return unix.UtimesNanoAt(unix.AT_FDCWD, name, []unix.Timespec{spec, spec}, unix.AT_SYMLINK_NOFOLLOW)
}

// startContainer returns a time that is clearly after that of every file so far.
func startContainer() time.Time {
	time.Sleep(2 * clockLag)
	return time.Now()
}

// describe returns all that a checkpoint must keep of each entry of a tree.
func describe(t testing.TB, root string) map[string]string {
	t.Helper()
	tree := map[string]string{}
	firstNames := map[uint64]string{}
	must(t, filepath.WalkDir(root, func(absolute string, entry fs.DirEntry, err error) error {
		must(t, err)
		name := "." + strings.TrimPrefix(absolute, root)
		var stat unix.Stat_t
		must(t, unix.Lstat(absolute, &stat))
		target, _ := os.Readlink(absolute)
		text := fmt.Sprintf("%o %d:%d %v %q %s", stat.Mode, stat.Uid, stat.Gid, stat.Mtim, target, describeXattrs(absolute))
		if entry.Type().IsRegular() {
			content, err := os.ReadFile(absolute)
			must(t, err)
			text += fmt.Sprintf(" %d bytes %.6x", len(content), sha256.Sum256(content))
		}
		if !entry.IsDir() {
			if firstNames[stat.Ino] == "" {
				firstNames[stat.Ino] = name
			}
			text += " is " + firstNames[stat.Ino]
		}
		tree[name] = text
		return nil
	}))
	return tree
}

var testXattrs = []string{"user.a", "user.b=%3D"}

func describeXattrs(name string) string {
	values := map[string]string{}
	for _, attribute := range testXattrs {
		value := make([]byte, 64)
		if n, err := unix.Lgetxattr(name, attribute, value); err == nil {
			values[attribute] = string(value[:n])
		}
	}
	return fmt.Sprintf("%q", values)
}

func write(t testing.TB, o Options) []byte {
	t.Helper()
	var layer bytes.Buffer
	must(t, Write(t.Context(), &layer, o))
	return layer.Bytes()
}

func restore(t testing.TB, layer []byte, o Options) {
	t.Helper()
	must(t, Restore(t.Context(), bytes.NewReader(layer), o))
}

// inChild runs the current test again in a process with other attributes. It reports whether this is that process.
func inChild(t *testing.T, attributes *syscall.SysProcAttr) bool {
	t.Helper()
	const marker = "CHECKPOINT_TEST_CHILD"
	if os.Getenv(marker) != "" {
		return true
	}
	child := exec.CommandContext(t.Context(), "/proc/self/exe", "-test.v", "-test.run", "^"+t.Name()+"$")
	child.Env = []string{marker + "=true"}
	child.Dir = "/"
	child.SysProcAttr = attributes
	output, err := child.CombinedOutput()
	if err != nil || !bytes.Contains(output, []byte("--- PASS: "+t.Name())) {
		t.Fatalf("%v\n%s", err, output)
	}
	return false
}

// withoutRoot reports whether the test runs as an ordinary user. If not, it has run it as one.
func withoutRoot(t *testing.T) bool {
	t.Helper()
	return os.Getuid() != 0 || inChild(t, &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}})
}

// withOwnMounts reports whether the test runs in a mount namespace of its own. If not, it has run it in one.
func withOwnMounts(t *testing.T) bool {
	t.Helper()
	attributes := &syscall.SysProcAttr{Unshareflags: unix.CLONE_NEWNS}
	if os.Getuid() != 0 {
		attributes.Cloneflags = unix.CLONE_NEWUSER
		attributes.UidMappings = []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}}
		attributes.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}}
	}
	return inChild(t, attributes)
}

func mountAt(t *testing.T, point, source, kind string, flags uintptr, options string) {
	t.Helper()
	must(t, unix.Mount(source, point, kind, flags, options))
	t.Cleanup(func() { must(t, unix.Unmount(point, unix.MNT_DETACH)) })
}

// newOverlay mounts a container's root on an image, as a runtime does.
func newOverlay(t *testing.T, image string) string {
	root, upper := t.TempDir(), t.TempDir()
	must(t, setTime(upper, imageTime))
	mountAt(t, root, "overlay", "overlay", 0,
		fmt.Sprintf("lowerdir=%s,upperdir=%s,workdir=%s,userxattr", image, upper, tempDir(t)))
	return root
}
