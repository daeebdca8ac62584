package main

import (
	"io"
	"log"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/google/go-containerregistry/pkg/name"
	"github.com/google/go-containerregistry/pkg/registry"
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/remote"
)

func TestOneTagGivesEachArchitectureItsImage(t *testing.T) {
	server := httptest.NewServer(registry.New(registry.Logger(log.New(io.Discard, "", 0))))
	defer server.Close()
	tag, err := name.NewTag(server.Listener.Addr().String() + "/server:1")
	must(t, err)
	must(
		t,
		pushIndex(tag.Name(), []string{writeTestImage(t, "amd64", time.Now()), writeTestImage(t, "arm64", time.Now())}),
	)

	for _, arch := range []string{"amd64", "arm64"} {
		image, err := remote.Image(tag, remote.WithPlatform(v1.Platform{OS: "linux", Architecture: arch}))
		must(t, err)
		config, err := image.ConfigFile()
		must(t, err)
		if config.Architecture != arch {
			t.Errorf("%s gets an image for %s", arch, config.Architecture)
		}
	}
}
