package checkpoints_test

import (
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/team"
	"helm-sandbox/internal/server/audit"
	"helm-sandbox/internal/server/checkpoints"
	. "helm-sandbox/test/harness"
)

func wantError(t *testing.T, err, kind error, words ...string) {
	t.Helper()
	if !errors.Is(err, kind) {
		t.Fatalf("want an error of the kind %q, got %v", kind, err)
	}
	Contains(t, err.Error(), words...)
}

func TestACheckpointIsItsTeamsAlone(t *testing.T) {
	r := newReplica(t, nil)
	t.Parallel()
	ctx := t.Context()
	b := r.fromAPI(t, AnnKey, `, "metadata": {"job": "seven"}`)
	r.fill(t, b, 10*kibibyte)
	named, err := r.Create(ctx, b.rs, b.pod, "first")
	Must(t, err)
	nameless, err := r.Create(ctx, b.rs, b.pod, "")
	Must(t, err)
	Must(t, r.read(t, named.Layer))
	if named.Layer.Base != ImageID("busybox:1.37") || named.Layer.Size < 10*kibibyte || nameless.Name != nameless.ID {
		t.Errorf("got %+v and %+v", named, nameless)
	}
	for _, key := range []string{named.Name, named.ID} {
		got, err := r.Get(ctx, blue, key)
		Must(t, err)
		if diff := cmp.Diff(named.Checkpoint, got.Checkpoint); diff != "" || got.Request.Metadata["job"] != "seven" {
			t.Errorf("Get(%s) has the request %+v, and differs in %s", key, got.Request, diff)
		}
		for _, other := range []checkpoints.Owner{red, {Namespace: "blue"}, {Namespace: Sandboxes}} {
			_, err = r.Get(ctx, other, key)
			wantError(t, err, checkpoints.ErrNotFound, key)
			wantError(t, r.Delete(ctx, other, key), checkpoints.ErrNotFound)
		}
	}
	_, err = r.Get(ctx, blue, "../first")
	wantError(t, err, checkpoints.ErrNotFound)
	_, err = r.Create(ctx, b.rs, b.pod, "first")
	wantError(t, err, checkpoints.ErrExists, "team blue", "another name")
	_, err = r.Create(ctx, b.rs, b.pod, "First!")
	wantError(t, err, checkpoints.ErrInvalid, "lower-case")
	_, err = r.Create(ctx, b.rs, nil, "second")
	wantError(t, err, checkpoints.ErrInvalid, "neither a pod nor stored files")

	list, err := r.List(ctx, blue)
	if err != nil || len(list) != 2 || list[0].ID != nameless.ID || list[1].ID != named.ID {
		t.Errorf("blue lists %v (%v)", list, err)
	}
	if list, err := r.List(ctx, checkpoints.Owner{Team: "green"}); err != nil || len(list) != 0 {
		t.Errorf("green lists %v (%v)", list, err)
	}
	Must(t, r.Delete(ctx, blue, named.ID))
	wantError(t, r.Delete(ctx, blue, named.Name), checkpoints.ErrNotFound)
	r.awaitNoLayer(t, named.Layer.Digest)
	wantError(t, r.read(t, named.Layer), checkpoints.ErrLayerGone)
	Must(t, r.read(t, nameless.Layer))
	r.stack.Logs.Await(t, string(audit.DeleteLayer), named.Layer.Repository)
}

func TestALayerStaysWhileASandboxRefersToIt(t *testing.T) {
	r := newReplica(t, nil)
	t.Parallel()
	b := r.fromStub(t, "referring")
	kept, err := r.Save(t.Context(), b.rs, b.pod)
	Must(t, err)
	r.refer(t, &b, kept)
	// This one is newer, so the other's grace has run out when it goes.
	orphan, err := r.Save(t.Context(), b.rs, b.pod)
	Must(t, err)
	r.awaitNoLayer(t, orphan.Digest)
	Must(t, r.read(t, kept.Layer))

	// A stored sandbox's checkpoint shares its layer, and outlives it.
	stored := b.rs.DeepCopy()
	stored.Annotations[apis.AnnotationPause] = string(manifest.JSON(apis.Pause{Phase: apis.PhaseStored}))
	checkpoint, err := r.Create(t.Context(), stored, nil, "shared")
	if err != nil || checkpoint.Layer != kept.Layer {
		t.Fatalf("got %+v (%v), want the layer %+v", checkpoint, err, kept.Layer)
	}
	// That layer would lack the files of volume claims.
	stored.Annotations[apis.AnnotationPrerequisites] = `{"claims": [{"metadata": {"name": "data"}}]}`
	_, err = r.Create(t.Context(), stored, nil, "partial")
	wantError(t, err, checkpoints.ErrInvalid, "resume it first")

	last, err := r.Save(t.Context(), b.rs, b.pod)
	Must(t, err)
	r.refer(t, &b, last)
	Must(t, r.Cluster.Delete(t.Context(), b.rs, false))
	r.awaitNoLayer(t, last.Digest)
	Must(t, r.read(t, kept.Layer))
}

func TestARegistryThatFailsGivesAClearErrorAndKeepsNothing(t *testing.T) {
	r := newReplica(t, nil)
	t.Parallel()
	b := r.fromStub(t, "refused")
	for _, tc := range []struct {
		match  string
		status int
		words  []string
	}{
		{"POST .*/namespace-refused/", http.StatusForbidden, []string{"store the layer", "403", "checkpoints.pushSecret"}},
		{"PATCH .*/namespace-refused/", http.StatusInsufficientStorage, []string{"507", "more space"}},
		{"PUT .*/namespace-refused/.*/blobs/", http.StatusInternalServerError, []string{"500", "free space"}},
		{"PUT .*/namespace-refused/.*/manifests/", http.StatusBadRequest, []string{"store the manifest", "400"}},
	} {
		mend := r.stack.RegistryFault(t, tc.match, tc.status)
		_, err := r.Create(t.Context(), b.rs, b.pod, "one")
		wantError(t, err, checkpoints.ErrRegistry, tc.words...)
		mend()
	}
	r.fill(t, b, 2*maxSize)
	_, err := r.Create(t.Context(), b.rs, b.pod, "one")
	wantError(t, err, checkpoints.ErrTooLarge, "1Mi", "checkpoints.maxSize")
	r.awaitNoLayer(t, "namespace-refused")

	r.fill(t, b, maxSize/2)
	checkpoint, err := r.Create(t.Context(), b.rs, b.pod, "one")
	Must(t, err)
	r.stack.RegistryFault(t, "GET .*/namespace-refused/", http.StatusForbidden)
	wantError(t, r.read(t, checkpoint.Layer), checkpoints.ErrRegistry, "send the layer")
}

func TestADeleteIsTriedAgainUnlessTheRegistryHasNone(t *testing.T) {
	r := newReplica(t, nil)
	t.Parallel()
	b := r.fromStub(t, "stubborn")
	mend := r.stack.RegistryFault(t, "DELETE .*/namespace-stubborn/", http.StatusForbidden)
	files, err := r.Save(t.Context(), b.rs, b.pod)
	Must(t, err)
	r.stack.Logs.Await(t, "could not delete a layer", "namespace-stubborn")
	if len(r.layersOf(t, files.Digest)) != 1 {
		t.Error("the record went before its layer")
	}
	r.stack.RegistryFault(t, "DELETE .*/namespace-stubborn/.*", http.StatusMethodNotAllowed)
	mend()
	line := r.stack.Logs.Await(t, string(audit.DeleteLayer), "namespace-stubborn")
	if line.Result != string(audit.Failed) || !strings.Contains(line.Detail, "stays") {
		t.Errorf("got %+v", line)
	}
	r.awaitNoLayer(t, files.Digest)
}

func TestATeamsLayersKeepToItsQuota(t *testing.T) {
	r := newReplica(t, team.Quota{team.CheckpointStorage: 250 * kibibyte})
	t.Parallel()
	b := r.fromAPI(t, BobKey, "")
	r.fill(t, b, 100*kibibyte)
	const tries = 5
	results := make(chan error)
	for range tries {
		go func() {
			_, err := r.Create(t.Context(), b.rs, b.pod, "")
			results <- err
		}()
	}
	for range tries {
		err := <-results
		if _, isOverQuota := errors.AsType[*team.QuotaError](err); !isOverQuota {
			Must(t, err)
		}
	}
	list, err := r.List(t.Context(), red)
	if err != nil || len(list) != 2 {
		t.Fatalf("%d checkpoints of 100Ki fit in 250Ki (%v)", len(list), err)
	}
	Eventually(t, func() error {
		used := r.Ledger.Used("red")[team.CheckpointStorage]
		return Want(used == list[0].Layer.Size+list[1].Layer.Size, "red uses %d", used)
	})

	// A delete frees its room before the layer is gone, and a pause needs no room for the layer that it replaces.
	Must(t, r.Delete(t.Context(), red, list[0].ID))
	for range 2 {
		Eventually(t, func() error {
			files, err := r.Save(t.Context(), b.rs, b.pod)
			if err == nil {
				r.refer(t, &b, files)
			}
			return err
		})
	}
}

func TestANamespaceHasTheQuotaOfEveryTeam(t *testing.T) {
	r := newReplica(t, team.Quota{team.CheckpointStorage: 150 * kibibyte})
	t.Parallel()
	b := r.fromStub(t, "bounded")
	r.fill(t, b, 100*kibibyte)
	_, err := r.Create(t.Context(), b.rs, b.pod, "one")
	Must(t, err)
	_, err = r.Create(t.Context(), b.rs, b.pod, "two")
	wantError(t, err, checkpoints.ErrLimit, "checkpointStorage of namespace bounded", "150Ki")
	r.stack.Kubectl("delete", "configmap", "-n", "bounded", apis.CheckpointHandleName("one")).OK(t)
	Eventually(t, func() error {
		_, err := r.Create(t.Context(), b.rs, b.pod, "two")
		return err
	})
}

func TestWithNoRegistryTheErrorNamesTheValue(t *testing.T) {
	var store *checkpoints.Store
	_, saveErr := store.Save(t.Context(), nil, nil)
	_, createErr := store.Create(t.Context(), nil, nil, "")
	_, getErr := store.Get(t.Context(), blue, "one")
	_, openErr := store.Open(t.Context(), apis.Layer{})
	for _, err := range []error{saveErr, createErr, getErr, openErr} {
		wantError(t, err, checkpoints.ErrDisabled, "checkpoints.registry")
	}
	wantError(t, store.Delete(t.Context(), blue, "one"), checkpoints.ErrNotFound)
	if list, err := store.List(t.Context(), blue); list != nil || err != nil {
		t.Errorf("got %v and %v", list, err)
	}
}
