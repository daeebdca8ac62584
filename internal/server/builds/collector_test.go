package builds_test

import (
	"net/http"
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/registry"
	. "helm-sandbox/test/harness"
)

// pushed is a ready build, and what it has in the registry.
type pushed struct {
	build
	registry              registry.Registry
	image, cached, upload string
}

func push(t *testing.T, template, hash string) pushed {
	t.Helper()
	p := pushed{build: create(t, AnnKey, template)}
	p.registry = registry.Registry{Prefix: p.stack.Registry, PlainHTTP: true}
	p.image = p.registry.Image("blue", template, p.id)
	p.cached = p.registry.Cache("blue") + ":" + registry.CacheTag(p.id, 1)
	p.upload = p.registry.Upload("blue", hash)
	for _, reference := range []string{p.image, p.cached, p.upload} {
		Must(t, p.registry.Put(t.Context(), reference, strings.NewReader(reference)))
	}
	digest, err := p.registry.Digest(t.Context(), p.image)
	Must(t, err)
	step := `{"type": "COPY", "args": ["a", "/"], "filesHash": "` + hash + `"}`
	p.start(t, `{"fromImage": "busybox:1.37", "steps": [`+step+`]}`).Is(t, 202)
	p.end(t, 0, `{"image": "`+strings.TrimSuffix(p.image, ":"+p.id)+"@"+digest+`"}`)
	p.await(t, "ready")
	return p
}

func (p pushed) awaitKept(t *testing.T, want bool, references ...string) {
	t.Helper()
	Eventually(t, func() error {
		for _, reference := range references {
			if has, err := p.registry.Has(t.Context(), reference); err != nil || has != want {
				return Want(false, "the registry has %s: %v, %v", reference, has, err)
			}
		}
		return nil
	})
}

func awaitNoLeftovers(t *testing.T) {
	t.Helper()
	Eventually(t, func() error {
		left := SharedStack(t).Kubectl("get", "configmaps", "-n", System, "-l", apis.LabelLeftovers, "-o", "name").OK(t)
		return Want(left == "", "%s is left", left)
	})
}

func TestWhatADeletedBuildLeftGoesOnceNothingNeedsIt(t *testing.T) {
	old, latest := push(t, "collected", "both"), push(t, "collected", "both")
	api := old.stack.API
	id := api.Call(t, AnnKey, "POST /sandboxes", `{"templateID": "collected:`+old.id+`"}`).Is(t, 201).Text("sandboxID")
	api.Call(t, AnnKey, "DELETE /templates/collected/builds/"+latest.id, "").Is(t, 400, "has a tag")
	api.Call(t, BobKey, "DELETE /templates/collected/builds/"+old.id, "").Is(t, 404)
	api.Call(t, AnnKey, "DELETE /templates/collected/builds/"+old.id, "").Is(t, 204)
	old.awaitKept(t, false, old.cached)
	old.awaitKept(t, true, old.image, old.upload)

	api.Call(t, AnnKey, "DELETE /sandboxes/"+id, "").Is(t, 204)
	old.awaitKept(t, false, old.image)
	awaitNoLeftovers(t)
	old.awaitKept(t, true, latest.image, latest.cached, latest.upload)

	api.Call(t, AnnKey, "DELETE /templates/collected", "").Is(t, 204)
	old.awaitKept(t, false, latest.image, latest.cached, latest.upload)
	awaitNoLeftovers(t)
}

func TestARegistryThatCannotDeleteIsNotAskedForEver(t *testing.T) {
	p := push(t, "kept", "kept")
	p.stack.RegistryFault(t, "DELETE .*", http.StatusMethodNotAllowed)
	p.stack.API.Call(t, AnnKey, "DELETE /templates/kept", "").Is(t, 204)
	p.stack.Logs.Await(t, "delete images", p.id)
	awaitNoLeftovers(t)
	p.awaitKept(t, true, p.image)
}
