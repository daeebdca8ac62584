package checkpoint

import (
	"archive/tar"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"log"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
)

type entry struct {
	tar.Header
	body string
}

func regular(name string) entry {
	return entry{Header: tar.Header{Typeflag: tar.TypeReg, Name: name, Mode: 0o644}, body: "planted"}
}

func symlink(name, target string) entry {
	return entry{Header: tar.Header{Typeflag: tar.TypeSymlink, Name: name, Linkname: target}}
}

func hardLink(name, target string) entry {
	return entry{Header: tar.Header{Typeflag: tar.TypeLink, Name: name, Linkname: target}}
}

func withRecord(name, record, value, body string) entry {
	header := tar.Header{Typeflag: tar.TypeReg, Name: name, PAXRecords: map[string]string{record: value}}
	return entry{Header: header, body: body}
}

func sparse(size string, e extent, data string) entry {
	encoded, _ := binary.Append(nil, binary.BigEndian, e)
	return withRecord("sparse", recordSparseSize, size, string(encoded)+data)
}

func archiveOf(t testing.TB, entries ...entry) []byte {
	var plain bytes.Buffer
	archive := tar.NewWriter(&plain)
	must(t, archive.WriteHeader(versionHeader()))
	for _, e := range entries {
		e.Size = int64(len(e.body))
		must(t, archive.WriteHeader(&e.Header))
		_, err := io.WriteString(archive, e.body)
		must(t, err)
	}
	must(t, archive.Close())
	return plain.Bytes()
}

func compress(t testing.TB, plain []byte) io.Reader {
	encoder, err := zstd.NewWriter(nil,
		zstd.WithWindowSize(windowSize), zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1))
	must(t, err)
	return bytes.NewReader(encoder.EncodeAll(plain, nil))
}

func layerOf(t testing.TB, entries ...entry) io.Reader {
	return compress(t, archiveOf(t, entries...))
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got the error %v, want one with %q", err, text)
	}
}

// badLayers each aim at the folder "outside", which is beside the root, or break the format.
var badLayers = map[string]struct {
	entries []entry
	want    string
}{
	"a path upwards":        {[]entry{regular("../outside/file")}, "not a plain one"},
	"a path that turns":     {[]entry{regular("a/../../outside/file")}, "not a plain one"},
	"a long path":           {[]entry{regular(strings.Repeat("a/", maxPath) + "a")}, "not a plain one"},
	"a file as the root":    {[]entry{regular(".")}, "the root must be a folder"},
	"a file through a link": {[]entry{symlink("a", "../outside"), regular("a/file")}, "/a is not a folder"},
	"a listing through a link": {
		[]entry{symlink("a", "../outside"), withRecord("a/x", recordListing, "true", "")}, "/a is not a folder",
	},
	"a hard link upwards":        {[]entry{hardLink("a", "../outside/file")}, "outside the checkpoint"},
	"a hard link through a link": {[]entry{symlink("a", "../outside"), hardLink("b", "a/file")}, "/a is not a folder"},
	"a device":                   {[]entry{{Header: tar.Header{Typeflag: tar.TypeBlock, Name: "a"}}}, "of type"},
	"a listing with no end":      {[]entry{withRecord("x", recordListing, "true", "name")}, "listing"},
	"a size that is no number":   {[]entry{sparse("large", extent{}, "")}, "size of a sparse file"},
	"an extent past the end":     {[]entry{sparse("4", extent{Offset: 3, Length: 2}, "ab")}, "not in a file of 4 bytes"},
	"an extent with no data":     {[]entry{sparse("4", extent{Length: 2}, "a")}, "unexpected EOF"},
}

// restoreBesideOthers restores a layer, and fails the test if anything beside the root has changed.
func restoreBesideOthers(t *testing.T, layer io.Reader) error {
	parent := tempDir(t)
	put(t, parent, "outside/file", "root/etc/passwd")
	root, outside := filepath.Join(parent, "root"), filepath.Join(parent, "outside")
	must(t, os.Symlink(outside, filepath.Join(root, "out")))
	before := describe(t, outside)
	err := Restore(t.Context(), layer, Options{Root: root})
	equal(t, describe(t, outside), before)
	beside, listErr := os.ReadDir(parent)
	must(t, listErr)
	equal(t, len(beside), 2)
	return err
}

func TestABadLayerIsRefused(t *testing.T) {
	for name, c := range badLayers {
		t.Run(name, func(t *testing.T) {
			wantError(t, restoreBesideOthers(t, layerOf(t, c.entries...)), c.want)
		})
	}
	equal(t, isClean("/etc/passwd"), false)
}

func TestAFileReplacesALinkAndDoesNotFollowIt(t *testing.T) {
	must(t, restoreBesideOthers(t, layerOf(t, symlink("a", "../outside/file"), regular("a"), regular("out"))))
}

func TestWhatTheUserMayNotWriteIsLeftOut(t *testing.T) {
	if !withoutRoot(t) {
		return
	}
	root := tempDir(t)
	put(t, root, "home/old", "was-a-file")
	// A restore never opens up the root itself, so the root stands for another user's folder.
	must(t, os.Chmod(root, 0o555))
	folderEntry := func(name string) entry {
		return entry{Header: tar.Header{Typeflag: tar.TypeDir, Name: name, Mode: 0o755}}
	}
	entries := []entry{
		folderEntry("opt"), withRecord("opt/"+listingName, recordListing, "true", ""), regular("opt/tool"),
		folderEntry("was-a-file"), regular("was-a-file/child"),
		symlink("shortcut", "opt"), hardLink("home/link", "opt/tool"),
	}
	for i := range maxLogged {
		entries = append(entries, regular(fmt.Sprint("file-", i)))
	}
	var logged strings.Builder
	defer log.SetOutput(log.Writer())
	log.SetOutput(&logged)

	must(t, Restore(t.Context(), layerOf(t, append(entries, regular("home/work"))...), Options{Root: root}))
	work, err := os.ReadFile(filepath.Join(root, "home/work"))
	must(t, err)
	equal(t, string(work), "planted")
	equal(t, strings.Count(logged.String(), "\n"), maxLogged+1)
	for _, text := range []string{`"/opt/tool"`, `"/was-a-file/child"`, `"/home/link"`, "left out 6 more"} {
		if !strings.Contains(logged.String(), text) {
			t.Errorf("the log lacks %s", text)
		}
	}
}

func TestAnotherFormatIsRefused(t *testing.T) {
	later := bytes.Replace(archiveOf(t), []byte(recordVersion+"=1"), []byte(recordVersion+"=2"), 1)
	wantError(t, restoreBesideOthers(t, compress(t, later)), `has format "2"`)
}

func TestALayerThatIsCutOrDamagedIsRefused(t *testing.T) {
	from := t.TempDir()
	put(t, from, "file")
	layer := write(t, Options{Root: from})
	o := Options{Root: t.TempDir()}
	for length := range layer {
		if Restore(t.Context(), bytes.NewReader(layer[:length]), o) == nil {
			t.Errorf("%d of %d bytes passed for a whole layer", length, len(layer))
		}
	}
	layer[len(layer)-1]++
	wantError(t, Restore(t.Context(), bytes.NewReader(layer), o), "CRC check failed")
}

func TestALayerCannotAskForMuchMemory(t *testing.T) {
	var layer bytes.Buffer
	encoder, err := zstd.NewWriter(&layer, zstd.WithWindowSize(8*windowSize))
	must(t, err)
	_, err = encoder.Write(append(archiveOf(t), make([]byte, 2*windowSize)...))
	must(t, err)
	must(t, encoder.Close())
	wantError(t, restoreBesideOthers(t, &layer), "exceed")
}

// FuzzRestore takes the tar before compression, since a changed byte of zstd seldom gets past its checksum.
func FuzzRestore(f *testing.F) {
	for c := range maps.Values(badLayers) {
		f.Add(archiveOf(f, c.entries...))
	}
	f.Add(archiveOf(f, sparse("9", extent{Offset: 3, Length: 2}, "ab"), regular("etc/a/b"), hardLink("c", "etc/a/b")))
	f.Add(decompress(f, write(f, Options{Root: newImage(f)})))
	f.Fuzz(func(t *testing.T, plain []byte) {
		_ = restoreBesideOthers(t, compress(t, plain)) // It may refuse the layer.
	})
}
