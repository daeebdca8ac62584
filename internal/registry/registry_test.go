package registry

import (
	"errors"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
	"testing/iotest"

	testregistry "github.com/google/go-containerregistry/pkg/registry"
	"github.com/google/go-containerregistry/pkg/v1/random"
	"github.com/google/go-containerregistry/pkg/v1/remote"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func serve(t *testing.T, handler http.Handler) Registry {
	t.Setenv("DOCKER_CONFIG", t.TempDir())
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return Registry{Prefix: server.Listener.Addr().String() + "/builds", PlainHTTP: true}
}

func startRegistry(t *testing.T) Registry {
	return serve(t, testregistry.New(testregistry.Logger(log.New(io.Discard, "", 0))))
}

func wantPresent(t *testing.T, r Registry, reference string, want bool) {
	t.Helper()
	got, err := r.Has(t.Context(), reference)
	if err != nil || got != want {
		t.Errorf("Has(%s) = %t, %v; want %t", reference, got, err, want)
	}
}

func TestOnlyTheBuildRegistryMayLackTLS(t *testing.T) {
	for _, tc := range []struct {
		plainHTTP bool
		reference string
		want      string
	}{
		{true, "registry.example.com/builds/a:1", "http"},
		{true, "registry.example.com/other/a:1", "http"},
		{true, "registry.example.com.example.org/a:1", "https"},
		{true, "python:3", "https"},
		{false, "registry.example.com/builds/a:1", "https"},
	} {
		ref, err := Registry{Prefix: "registry.example.com/builds", PlainHTTP: tc.plainHTTP}.Parse(tc.reference)
		must(t, err)
		if got := ref.Context().Scheme(); got != tc.want {
			t.Errorf("%+v: got %s", tc, got)
		}
	}
}

func TestReferencesLieUnderTheTeamsPath(t *testing.T) {
	r := Registry{Prefix: "example.com/builds"}
	for got, want := range map[string]string{
		r.Image("Red", "My_App", "b1"): `^example.com/builds/team-red-[0-9a-f]{16}/templates/my-app:b1$`,
		r.Upload("Red", "abc"):         `^example.com/builds/team-red-[0-9a-f]{16}/uploads:abc$`,
	} {
		if !regexp.MustCompile(want).MatchString(got) {
			t.Errorf("got %s, want a match of %s", got, want)
		}
	}
}

func TestAnUploadComesBackAsItWasSentAndOnlyForItsTeam(t *testing.T) {
	r := startRegistry(t)
	reference := r.Upload("red", "abc")
	wantPresent(t, r, reference, false)
	const sent = "\x1f\x8b only looks like gzip"
	must(t, r.Put(t.Context(), reference, strings.NewReader(sent)))
	wantPresent(t, r, reference, true)
	wantPresent(t, r, r.Upload("Red", "abc"), false)

	body, err := r.Get(t.Context(), reference)
	must(t, err)
	defer body.Close()
	got, err := io.ReadAll(body)
	must(t, err)
	if string(got) != sent {
		t.Errorf("got %q, want %q", got, sent)
	}
}

func TestAnUploadThatIsCutOffIsNotPresent(t *testing.T) {
	r := startRegistry(t)
	reference := r.Upload("red", "abc")
	body := io.MultiReader(strings.NewReader("start"), iotest.ErrReader(errors.New("cut off")))
	err := r.Put(t.Context(), reference, body)
	if err == nil || !strings.HasPrefix(err.Error(), "storing the upload in the build registry: ") {
		t.Errorf("got %v", err)
	}
	wantPresent(t, r, reference, false)
	if _, err := r.Get(t.Context(), reference); !IsNotFound(err) {
		t.Errorf("Get returned %v", err)
	}
}

func TestAnImageOfTwoLayersIsNotAnUpload(t *testing.T) {
	r := startRegistry(t)
	image, err := random.Image(10, 2)
	must(t, err)
	ref, err := r.Parse(r.Upload("red", "abc"))
	must(t, err)
	must(t, remote.Write(ref, image))
	if _, err := r.Get(t.Context(), ref.String()); !errors.Is(err, errNotAnUpload) {
		t.Errorf("got %v", err)
	}
}

func TestARefusalIsNotTakenForAMissingUpload(t *testing.T) {
	r := serve(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusForbidden) }))
	for _, reference := range []string{r.Upload("red", "abc"), "not a reference"} {
		_, err := r.Has(t.Context(), reference)
		if err == nil || !strings.HasPrefix(err.Error(), "asking the build registry: ") {
			t.Errorf("%s: got %v", reference, err)
		}
	}
}
