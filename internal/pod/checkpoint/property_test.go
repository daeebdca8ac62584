package checkpoint

import (
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/sys/unix"
)

const (
	seeds                = 12
	generations          = 3
	changesPerGeneration = 20
)

func TestRandomChangesSurviveThreeGenerations(t *testing.T) {
	checkGenerations(t, func() string { return newImage(t) })
}

func TestRandomChangesSurviveWithoutRoot(t *testing.T) {
	if withoutRoot(t) {
		checkGenerations(t, func() string { return newImage(t) })
	}
}

func TestRandomChangesSurviveOnAnOverlay(t *testing.T) {
	if withOwnMounts(t) {
		image := newImage(t)
		startContainer()
		checkGenerations(t, func() string { return newOverlay(t, image) })
	}
}

// checkGenerations changes a tree, and restores its checkpoint onto a fresh image, which is the next to be changed.
func checkGenerations(t *testing.T, newRoot func() string) {
	var roots [seeds][generations + 1]string
	for seed := range roots {
		for i := range roots[seed] {
			roots[seed][i] = newRoot()
		}
	}
	since := startContainer()
	for seed := range roots {
		random := rand.New(rand.NewPCG(uint64(seed), 0))
		var volumes []string
		if seed%2 == 1 {
			volumes = []string{"/var/log"}
		}
		for generation := range generations {
			from, to := roots[seed][generation], roots[seed][generation+1]
			for range changesPerGeneration {
				changeAtRandom(t, random, from)
			}
			layer := write(t, Options{Root: from, Since: since, Volumes: volumes})
			restore(t, layer, Options{Root: to, Volumes: volumes})
			if diff := cmp.Diff(describe(t, from), describe(t, to)); diff != "" {
				t.Fatalf("seed %d, generation %d (-changed +restored):\n%s", seed, generation, diff)
			}
		}
	}
}

// changeAtRandom tries one change. The file system may refuse it, as it would for a user.
func changeAtRandom(t *testing.T, random *rand.Rand, root string) {
	var entries, folders, files []string
	must(t, filepath.WalkDir(root, func(name string, entry fs.DirEntry, err error) error {
		if entry.IsDir() {
			folders = append(folders, name)
		}
		if entry.Type().IsRegular() {
			files = append(files, name)
		}
		// A mount point cannot be moved or removed, and neither can the way to it.
		if !strings.HasPrefix(root+"/var/log/", name+"/") {
			entries = append(entries, name)
		}
		return err
	}))
	pick := func(names []string) string {
		if len(names) == 0 {
			return filepath.Join(root, "absent")
		}
		return names[random.IntN(len(names))]
	}
	names := []string{"a", "one", "lib", "with space", "line\nbreak", "\xff", listingName, strings.Repeat("n", 200)}
	entry, file, fresh := pick(entries), pick(files), filepath.Join(pick(folders), pick(names))
	plain := pick([]string{file, pick(folders)})
	_ = os.Remove(fresh) // No change must follow a link.
	isOnVolume := func(name string) bool { return strings.HasPrefix(name, root+"/var/log/") }
	content := fmt.Appendf(nil, "%d", random.Uint64())
	changes := []func(){
		func() { _ = os.WriteFile(fresh, content, 0o644) },
		func() { _ = os.WriteFile(file, content, 0o644) },
		func() { _ = os.Mkdir(fresh, 0o750) },
		func() { _ = os.RemoveAll(entry) },
		func() { _ = os.Symlink(pick([]string{"/no/such/file", "../nowhere", "nothing"}), fresh) },
		func() { _ = unix.Mkfifo(fresh, 0o640) },
		func() { _ = unix.Chmod(plain, 0o500|random.Uint32N(modeBits)) },
		func() { _ = os.Lchown(entry, random.IntN(3), random.IntN(3)) },
		func() { _ = setTime(entry, time.Unix(random.Int64N(2e9), random.Int64N(1e9))) },
		func() { _ = unix.Lsetxattr(plain, pick(testXattrs), content[:random.IntN(3)], 0) },
		func() { _ = unix.Lremovexattr(plain, pick(testXattrs)) },
		func() { _ = os.Truncate(file, random.Int64N(100_000)) },
		func() { writeAt(file, content, random.Int64N(100_000)) },
		func() {
			if isOnVolume(entry) == isOnVolume(fresh) {
				_ = os.Rename(entry, fresh)
			}
		},
		func() {
			if isOnVolume(entry) == isOnVolume(fresh) {
				_ = os.Link(entry, fresh)
			}
		},
		func() {
			if os.RemoveAll(entry) == nil {
				_ = os.WriteFile(entry, content, 0o600)
			}
		},
		func() {
			if os.RemoveAll(entry) == nil {
				_ = os.MkdirAll(filepath.Join(entry, "inner"), 0o755)
			}
		},
	}
	changes[random.IntN(len(changes))]()
}

func writeAt(name string, content []byte, offset int64) {
	if file, err := os.OpenFile(name, os.O_WRONLY, 0); err == nil {
		_, _ = file.WriteAt(content, offset)
		_ = file.Close()
	}
}
