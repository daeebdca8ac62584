package registry

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/google/go-containerregistry/pkg/name"
	testregistry "github.com/google/go-containerregistry/pkg/registry"
	"github.com/klauspost/compress/zstd"

	"helm-sandbox/internal/apis"
)

const testRepository = "team-a/checkpoints"

func storeLayer(t *testing.T, l Layers, content []byte) apis.StoredLayer {
	t.Helper()
	layer, err := l.Upload(t.Context(), testRepository, bytes.NewReader(content))
	must(t, err)
	artifact, err := NewArtifact(layer)
	must(t, err)
	must(t, l.Commit(t.Context(), artifact))
	return apis.StoredLayer{Layer: layer, Manifest: artifact.ManifestDigest, Config: artifact.ConfigDigest}
}

func readLayer(t *testing.T, l Layers, layer apis.Layer) ([]byte, error) {
	blob, err := l.Open(t.Context(), layer)
	if err != nil {
		return nil, err
	}
	defer blob.Close()
	return io.ReadAll(blob)
}

func TestEqualContentsAreLayersOfTheirOwn(t *testing.T) {
	l := Layers{Registry: startRegistry(t)}
	encoder, err := zstd.NewWriter(nil)
	must(t, err)
	content := encoder.EncodeAll([]byte("changed files"), nil)
	kept := storeLayer(t, l, content)
	deleted := storeLayer(t, l, content)

	must(t, l.Delete(t.Context(), deleted))
	must(t, l.Delete(t.Context(), deleted))
	if _, err := readLayer(t, l, deleted.Layer); StatusOf(err) != http.StatusNotFound {
		t.Errorf("reading a deleted layer gives %v", err)
	}
	repository := l.Prefix + "/" + testRepository
	wantPresent(t, l.Registry, repository+"@"+deleted.Manifest, false)
	wantPresent(t, l.Registry, repository+"@"+kept.Manifest, true)

	blob, err := readLayer(t, l, kept.Layer)
	must(t, err)
	if digest := fmt.Sprintf("sha256:%x", sha256.Sum256(blob)); digest != kept.Digest || int64(len(blob)) != kept.Size {
		t.Errorf("the blob has %d bytes and the digest %s, but the layer is %+v", len(blob), digest, kept.Layer)
	}
	decoder, err := zstd.NewReader(bytes.NewReader(blob))
	must(t, err)
	defer decoder.Close()
	if plain, err := io.ReadAll(decoder); err != nil || string(plain) != "changed files" {
		t.Errorf("the blob unpacks to %q (%v)", plain, err)
	}
}

func TestACutStreamIsNoLayer(t *testing.T) {
	l := Layers{Registry: startRegistry(t)}
	cut := io.MultiReader(strings.NewReader("half"), iotest.ErrReader(io.ErrUnexpectedEOF))
	if layer, err := l.Upload(t.Context(), testRepository, cut); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %+v and %v", layer, err)
	}
}

func TestALayerThatTheRegistryHasChangedIsAnError(t *testing.T) {
	l := Layers{Registry: serve(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, "other")
	}))}
	layer := apis.Layer{Repository: testRepository, Digest: describe([]byte("layer"), "").Digest.String()}
	if _, err := readLayer(t, l, layer); err == nil || !strings.Contains(err.Error(), "checksum") {
		t.Errorf("got %v", err)
	}
}

type zeros struct{}

func (zeros) Read(p []byte) (int, error) { return len(p), nil }

func TestAnUploadHoldsLittleOfItsLayer(t *testing.T) {
	l := Layers{Registry: serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		w.Header().Set("Location", "/upload")
		statuses := map[string]int{"GET": 200, "POST": 202, "PATCH": 202, "PUT": 201}
		w.WriteHeader(statuses[r.Method])
	}))}
	const size = 128 << 20
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	layer, err := l.Upload(t.Context(), testRepository, io.LimitReader(zeros{}, size))
	must(t, err)
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; layer.Size < size || allocated > size/16 {
		t.Errorf("a layer of %d bytes allocated %d", layer.Size, allocated)
	}
}

func TestTheCredentialsAreReadForEachCall(t *testing.T) {
	open := testregistry.New(testregistry.Logger(log.New(io.Discard, "", 0)))
	l := Layers{CredentialsFile: filepath.Join(t.TempDir(), "config.json")}
	l.Registry = serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if user, password, _ := r.BasicAuth(); user != "u" || password != "p" {
			w.Header().Set("WWW-Authenticate", `Basic realm="test"`)
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		open.ServeHTTP(w, r)
	}))
	upload := func(config string) error {
		must(t, os.WriteFile(l.CredentialsFile, []byte(config), 0o600))
		_, err := l.Upload(t.Context(), testRepository, strings.NewReader("layer"))
		return err
	}
	if err := upload(`{"auths": {"other.test": {"auth": "dTpw"}}}`); StatusOf(err) != http.StatusUnauthorized {
		t.Errorf("with another registry's password, got %v", err)
	}
	if err := upload(`hunter2`); err == nil || !strings.HasSuffix(err.Error(), "is not a Docker configuration") {
		t.Errorf("with a broken file, got %v", err)
	}
	must(t, upload(`{"auths": {"http://`+l.Prefix+`": {"auth": "dTpw"}}}`))
	must(t, l.Delete(t.Context(), storeLayer(t, l, []byte("layer"))))

	for _, server := range []string{"https://index.docker.io/v1/", "docker.io"} {
		if got := hostOf(server); got != name.DefaultRegistry {
			t.Errorf("hostOf(%s) = %s", server, got)
		}
	}
}
