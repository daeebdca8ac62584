package envd

import (
	"crypto/ed25519"
	"encoding/base64"
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/pod/envd/control"
)

var testKey = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))

func newControlHandler(t *testing.T, state *control.State, podUID string) http.Handler {
	dir := t.TempDir()
	public := base64.StdEncoding.EncodeToString(testKey[ed25519.SeedSize:])
	if err := os.WriteFile(filepath.Join(dir, apis.KeyPublicKeys), []byte(public), 0o644); err != nil {
		t.Fatal(err)
	}
	return control.NewHandler(state, control.Options{PodUID: podUID, KeysDir: dir})
}

// armThrough arms whatever a handler stands for, as the pod "mine".
func armThrough(t *testing.T, handler http.Handler) error {
	server := httptest.NewServer(handler)
	defer server.Close()
	c := channel{address: server.Listener.Addr().String(), podUID: "mine", keys: []ed25519.PrivateKey{testKey}}
	return c.call(t.Context(), apis.ActionArm, apis.ArmRequest{Token: "secret"}, &apis.ArmReply{})
}

func TestNoSecretIsSentToAPodThatHasTakenOverTheAddress(t *testing.T) {
	other := newControlHandler(t, control.NewState(), "another")
	var requests atomic.Int32
	err := armThrough(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		other.ServeHTTP(w, r)
	}))
	if !errors.Is(err, errWrongPod) || requests.Load() != 1 {
		t.Errorf("after %d requests: %v", requests.Load(), err)
	}
}

func TestADaemonCannotRedirectOrFloodTheServer(t *testing.T) {
	var requests atomic.Int32
	err := armThrough(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		requests.Add(1)
		w.Header().Set("Location", "/elsewhere")
		http.Error(w, strings.Repeat("x", 1<<20), http.StatusTemporaryRedirect)
	}))
	if !hasStatus(err, http.StatusTemporaryRedirect) || requests.Load() != 1 || len(err.Error()) > 2*maxReply {
		t.Errorf("after %d requests: %.100v", requests.Load(), err)
	}
}

func TestReplicasThatArmAtOnceAllSucceed(t *testing.T) {
	state := control.NewState()
	handler := newControlHandler(t, state, "mine")
	var replicas sync.WaitGroup
	for range maxNonceRaces {
		replicas.Go(func() {
			if err := armThrough(t, handler); err != nil {
				t.Error(err)
			}
		})
	}
	replicas.Wait()
	if !state.Accepts("secret") {
		t.Error("the daemon is not armed")
	}
}

func TestACallGivesUpOnANonceThatIsAlwaysStale(t *testing.T) {
	mux := http.NewServeMux()
	mux.Handle(apis.ControlHelloPath, newControlHandler(t, control.NewState(), "mine"))
	mux.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusConflict) })
	if err := armThrough(t, mux); !hasStatus(err, http.StatusConflict) {
		t.Errorf("got %v", err)
	}
}

func TestTriesGrowFurtherApart(t *testing.T) {
	for waited, want := range map[time.Duration]time.Duration{
		0:                minRetryDelay,
		10 * time.Second: time.Second,
		time.Hour:        maxRetryDelay,
	} {
		if got := retryDelay(waited); got != want {
			t.Errorf("after %s, the delay is %s, want %s", waited, got, want)
		}
	}
}
