package auth_test

import (
	"regexp"
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/test/harness"
)

func TestTheFirstStartCreatesAKeyForAnAdmin(t *testing.T) {
	cluster, _ := newCluster(t)
	keys := &auth.Keys{Cluster: cluster, Namespace: namespace, Name: "first"}
	if _, found := keys.Find(""); found || keys.Ready(nil) == nil {
		t.Error("the keys serve before they are read")
	}
	syncOnce(t, keys.Loop())
	harness.Must(t, keys.Ready(nil))

	key := regexp.MustCompile(`\be2b_[0-9a-f]{40}\b`).FindString(readSecret(t, "first", apis.KeyAPIKeys))
	if caller, _ := keys.Find(key); caller != (auth.Caller{User: "admin", Team: "admin", Admin: true}) {
		t.Errorf("the first key belongs to %+v", caller)
	}
}

func TestAnEditOfTheSecretRevokesAndAddsKeys(t *testing.T) {
	cluster, _ := newCluster(t)
	createSecret(t, "edited", apis.KeyAPIKeys, "- {key: old, user: ann}")
	keys := &auth.Keys{Cluster: cluster, Namespace: namespace, Name: "edited"}
	start(t, keys.Loop())
	harness.Eventually(t, func() error { return keys.Ready(nil) })

	updateSecret(t, "edited", apis.KeyAPIKeys, "- {key: new, user: ann}")
	harness.Eventually(t, func() error {
		_, found := keys.Find("new")
		return harness.Want(found, "the new key is not valid")
	})
	if _, found := keys.Find("old"); found {
		t.Error("the old key is still valid")
	}
}

func TestTheLastGoodKeysOutlastABrokenOrDeletedSecret(t *testing.T) {
	const (
		good   = "- {key: good, user: ann}"
		broken = "- {key: SECRET}"
	)
	cluster, events := newCluster(t)
	createSecret(t, "kept", apis.KeyAPIKeys, good)
	keys := &auth.Keys{Cluster: cluster, Namespace: namespace, Name: "kept"}
	write := func(file string) func() {
		return func() { updateSecret(t, "kept", apis.KeyAPIKeys, file) }
	}
	for _, step := range []struct {
		name      string
		change    func()
		wantEvent string
	}{
		{"good", write(good), ""},
		{"broken", write(broken), "Warning KeysRejected the last good keys hold: keys.yaml:1:3"},
		{"still broken", write(broken), ""},
		{"corrected", write(good), ""},
		{"broken again", write(broken), "Warning KeysRejected"},
		{"deleted", func() { deleteSecret(t, "kept") }, "Warning KeysMissing the last good keys hold: it is missing"},
	} {
		step.change()
		syncOnce(t, keys.Loop())
		if _, found := keys.Find("good"); !found {
			t.Errorf("%s: the good key is not valid", step.name)
		}
		event := ""
		if len(events) > 0 {
			event = <-events
		}
		isExpected := strings.HasPrefix(event, step.wantEvent) && (event == "") == (step.wantEvent == "")
		if !isExpected || strings.Contains(event, "SECRET") {
			t.Errorf("%s: got the Event %q, want %q", step.name, event, step.wantEvent)
		}
	}
}

func TestASecretThatIsBrokenFromTheStartLeavesTheServerReadyWithNoKeys(t *testing.T) {
	cluster, _ := newCluster(t)
	createSecret(t, "broken", apis.KeyAPIKeys, "[{key: good, user: ann}, {key: lone}]")
	keys := &auth.Keys{Cluster: cluster, Namespace: namespace, Name: "broken"}
	syncOnce(t, keys.Loop())
	harness.Must(t, keys.Ready(nil))
	if _, found := keys.Find("good"); found {
		t.Error("a key of a broken file is valid")
	}
}

func TestASecretThatCannotBeCreatedIsAnError(t *testing.T) {
	cluster, _ := newCluster(t)
	keys := &auth.Keys{Cluster: cluster, Namespace: namespace, Name: "Not_A_Name"}
	if _, err := keys.Loop().Sync(t.Context()); err == nil || keys.Ready(nil) == nil {
		t.Errorf("got %v, and the readiness check gives %v", err, keys.Ready(nil))
	}
}
