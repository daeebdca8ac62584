package checkpoint

import (
	"archive/tar"
	"bytes"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/sys/unix"
)

func equal[T any](t testing.TB, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func decompress(t testing.TB, layer []byte) []byte {
	decoder, err := zstd.NewReader(bytes.NewReader(layer))
	must(t, err)
	defer decoder.Close()
	plain, err := io.ReadAll(decoder)
	must(t, err)
	return plain
}

// filesIn lists a layer's regular files.
func filesIn(t *testing.T, layer []byte) []string {
	var names []string
	archive := tar.NewReader(bytes.NewReader(decompress(t, layer)))
	for {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return names
		}
		must(t, err)
		if header.Typeflag == tar.TypeReg && header.PAXRecords[recordListing] == "" {
			names = append(names, header.Name)
		}
	}
}

func TestALayerHoldsOnlyChangesAndVolumes(t *testing.T) {
	root := newImage(t)
	since := startContainer()
	put(t, root, "usr/lib/a/new", "etc/passwd")
	layer := write(t, Options{Root: root, Since: since, Volumes: []string{"/var/log", "/lib/b", "/absent"}})
	equal(t, filesIn(t, layer), []string{"etc/passwd", "usr/lib/a/new", "usr/lib/b/three", "var/log/old"})
}

func TestAnOverlayIsSearchedOnlyWhereItChanged(t *testing.T) {
	if !withOwnMounts(t) {
		return
	}
	image := newImage(t)
	startContainer()
	root := newOverlay(t, image)
	// A runtime makes mount points before the container starts, after which the folders above them stay as they are.
	must(t, os.MkdirAll(filepath.Join(root, "usr/lib/a/secrets"), 0o755))
	since := startContainer()
	put(t, root, "usr/lib/a/new", "etc/ssl/new")
	equal(t, filesIn(t, write(t, Options{Root: root, Since: since})), []string{"etc/ssl/new", "usr/lib/a/new"})

	s, err := newScope(Options{Root: root})
	must(t, err)
	var untouched unix.Stat_t
	must(t, unix.Stat(filepath.Join(root, "usr/share"), &untouched))
	equal(t, newChanges(s, since).mayHoldChanges(&untouched), false)
}

func TestMountsAreNeitherTakenNorRestored(t *testing.T) {
	if !withOwnMounts(t) {
		return
	}
	from, to := newImage(t), newImage(t)
	since := startContainer()
	put(t, from, "a secret/key", "a secret/work/notes", "var/log/planted", "one file")
	mountAt(t, filepath.Join(from, "a secret"), "tmpfs", "tmpfs", 0, "")
	put(t, from, "a secret/key", "a secret/work/notes")
	must(t, os.RemoveAll(filepath.Join(from, "usr")))
	volumes := []string{"/a secret/work", "/one file"}
	layer := write(t, Options{Root: from, Since: since, Volumes: volumes})
	equal(t, filesIn(t, layer)[len(filesIn(t, layer))-2:], []string{"a secret/work/notes", "one file"})
	equal(t, bytes.Contains(decompress(t, layer), []byte("key")), false)

	outside := t.TempDir()
	put(t, outside, "log/theirs", "doc/theirs", "file")
	put(t, to, "one file")
	mountAt(t, filepath.Join(to, "var/log"), filepath.Join(outside, "log"), "", unix.MS_BIND, "")
	mountAt(t, filepath.Join(to, "usr/share/doc"), filepath.Join(outside, "doc"), "", unix.MS_BIND, "")
	mountAt(t, filepath.Join(to, "one file"), filepath.Join(outside, "file"), "", unix.MS_BIND, "")
	before := describe(t, outside)
	restore(t, layer, Options{Root: to, Volumes: volumes})
	before["./file"] = describe(t, outside)["./file"]
	equal(t, describe(t, outside), before)
	equal(t, contentOf(t, outside, "file"), "one file")
	equal(t, contentOf(t, to, "a secret/work/notes"), "a secret/work/notes")
	equal(t, describe(t, to)["./usr/lib"], "")

	// Not even a link that stays inside the root leads into a mount.
	err := Restore(t.Context(), layerOf(t, symlink("way", "var/log"), regular("way/planted")), Options{Root: to})
	wantError(t, err, "/way is not a folder")
	err = Restore(t.Context(), layerOf(t, hardLink("copy", "var/log/theirs")), Options{Root: to})
	wantError(t, err, "outside the checkpoint")
	equal(t, describe(t, outside), before)
}

func contentOf(t *testing.T, root, name string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(root, name))
	must(t, err)
	return string(content)
}

func TestTheScopeFollowsTheMountTable(t *testing.T) {
	s := scopeOf("/root", []string{"/work", "/fixed", "/../elsewhere"}, parseMounts(
		"1 0 0:1 / / rw - ext4 /dev/sda rw\n"+
			"2 1 0:2 / /root rw shared:1 - overlay overlay rw,redirect_dir=on\n"+
			"3 2 0:3 / /root/a\\040b rw - tmpfs  rw\n"+
			"4 2 0:4 / /root/work rw - tmpfs tmpfs rw\n"+
			"5 2 0:5 / /root/fixed ro,nosuid - tmpfs tmpfs rw\n"+
			"6 1 0:6 / /rootless rw - tmpfs tmpfs rw\n"))
	equal(t, s.borders, map[string]bool{"a b": false, "work": true, "fixed": false})
	equal(t, s.rootMount.redirectsFolders(), true)
}

func TestFilesWithNoPermissionsSurviveWithoutRoot(t *testing.T) {
	if !withoutRoot(t) {
		return
	}
	from, to := newImage(t), newImage(t)
	since := startContainer()
	put(t, from, "closed/file")
	must(t, os.Link(filepath.Join(from, "closed/file"), filepath.Join(from, "link")))
	must(t, os.Chmod(filepath.Join(from, "closed/file"), 0))
	must(t, os.Chmod(filepath.Join(from, "closed"), 0))
	layer := write(t, Options{Root: from, Since: since})
	// The second restore finds the folder closed.
	restore(t, layer, Options{Root: to})
	restore(t, layer, Options{Root: to})
	for _, root := range []string{from, to} {
		for _, name := range []string{"closed", "closed/file"} {
			info, err := os.Stat(filepath.Join(root, name))
			must(t, err)
			equal(t, info.Mode().Perm(), 0)
			must(t, os.Chmod(filepath.Join(root, name), 0o700))
		}
	}
	equal(t, describe(t, to), describe(t, from))
}

func TestHolesTakeNoRoom(t *testing.T) {
	const size = 1 << 40
	from, to := t.TempDir(), t.TempDir()
	put(t, from, "disk")
	writeAt(filepath.Join(from, "disk"), []byte("middle"), size/2)
	must(t, os.Truncate(filepath.Join(from, "disk"), size))
	restore(t, write(t, Options{Root: from}), Options{Root: to})

	file, err := os.Open(filepath.Join(to, "disk"))
	must(t, err)
	defer file.Close()
	middle := make([]byte, len("middle"))
	_, err = file.ReadAt(middle, size/2)
	must(t, err)
	equal(t, string(middle), "middle")
	var stat unix.Stat_t
	must(t, unix.Fstat(int(file.Fd()), &stat))
	equal(t, stat.Size, size)
	equal(t, stat.Blocks < 1000, true)
}

func TestAFileThatShrankIsFilledWithZeros(t *testing.T) {
	root := t.TempDir()
	put(t, root, "abc")
	file, err := os.Open(filepath.Join(root, "abc"))
	must(t, err)
	defer file.Close()
	var copied bytes.Buffer
	must(t, copyExtent(&copied, file, extent{Length: 5}, make([]byte, 2)))
	equal(t, copied.String(), "abc\x00\x00")
}

func TestMemoryDoesNotGrowWithTheFiles(t *testing.T) {
	const size, allowed = 64 << 20, 6 << 20
	from, to := t.TempDir(), t.TempDir()
	file, err := os.Create(filepath.Join(from, "large"))
	must(t, err)
	_, err = io.CopyN(file, rand.NewChaCha8([32]byte{}), size)
	must(t, errors.Join(err, file.Close()))

	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	reader, writer := io.Pipe()
	go func() { writer.CloseWithError(Write(t.Context(), writer, Options{Root: from})) }()
	must(t, Restore(t.Context(), reader, Options{Root: to}))
	runtime.ReadMemStats(&after)
	t.Logf("both sides allocated %d KiB", (after.TotalAlloc-before.TotalAlloc)>>10)
	equal(t, after.TotalAlloc-before.TotalAlloc < allowed, true)
	equal(t, describe(t, to), describe(t, from))
}

func TestAnEndedContextStopsBothSides(t *testing.T) {
	o := Options{Root: newImage(t)}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	wantError(t, Write(ctx, io.Discard, o), "context canceled")
	wantError(t, Restore(ctx, bytes.NewReader(write(t, o)), o), "context canceled")
}
