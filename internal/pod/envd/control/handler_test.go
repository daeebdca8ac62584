package control_test

import (
	"context"
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/pod/envd/control"
)

const (
	podUID  = "uid-of-the-pod"
	armBody = `{"token": "first", "variables": {"A": "1"}}`
)

func keyOf(seed string) ed25519.PrivateKey {
	return ed25519.NewKeyFromSeed([]byte(strings.Repeat(seed, ed25519.SeedSize)))
}

var serverKey, otherKey = keyOf("s"), keyOf("o")

type daemon struct {
	*control.Handler
	state   *control.State
	keysDir string
}

func newDaemon(t *testing.T, options control.Options) daemon {
	options.PodUID = podUID
	options.KeysDir = t.TempDir()
	state := control.NewState()
	d := daemon{Handler: control.NewHandler(state, options), state: state, keysDir: options.KeysDir}
	// A mounted ConfigMap also holds folders.
	if err := os.Mkdir(filepath.Join(d.keysDir, "..data"), 0o755); err != nil {
		t.Fatal(err)
	}
	d.trust(t, serverKey)
	return d
}

func (d daemon) trust(t *testing.T, keys ...ed25519.PrivateKey) {
	text := "c2hvcnQ= not-base64\r\n"
	for _, key := range keys {
		text += base64.StdEncoding.EncodeToString(key[ed25519.SeedSize:]) + "\n"
	}
	if err := os.WriteFile(filepath.Join(d.keysDir, apis.KeyPublicKeys), []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
}

func serve(t *testing.T, h http.Handler, method, path, body string, header http.Header) *httptest.ResponseRecorder {
	request := httptest.NewRequestWithContext(t.Context(), method, path, strings.NewReader(body))
	request.Header = header
	recorder := httptest.NewRecorder()
	h.ServeHTTP(recorder, request)
	return recorder
}

func (d daemon) hello(t *testing.T) apis.HelloReply {
	t.Helper()
	var reply apis.HelloReply
	body := serve(t, d, http.MethodPost, apis.ControlHelloPath, `{"challenge": "c"}`, nil).Body
	if err := json.Unmarshal(body.Bytes(), &reply); err != nil {
		t.Fatal(err)
	}
	return reply
}

// attempt is a call as it is signed, and as it is sent.
type attempt struct {
	signed       apis.ControlCall
	keys         []ed25519.PrivateKey
	action, body string
}

func (d daemon) prepare(t *testing.T, action, body string) attempt {
	digest := apis.ControlDigest([]byte(body))
	signed := apis.ControlCall{PodUID: podUID, Nonce: d.hello(t).Nonce, Action: action, Digest: digest}
	return attempt{signed: signed, keys: []ed25519.PrivateKey{serverKey}, action: action, body: body}
}

func (d daemon) expect(t *testing.T, a attempt, status int, words string) {
	t.Helper()
	header := http.Header{
		apis.ControlNonceHeader:     {a.signed.Nonce},
		apis.ControlDigestHeader:    {a.signed.Digest},
		apis.ControlSignatureHeader: {"not base64"},
	}
	for _, key := range a.keys {
		header.Add(apis.ControlSignatureHeader, base64.StdEncoding.EncodeToString(ed25519.Sign(key, a.signed.Message())))
	}
	got := serve(t, d, http.MethodPost, apis.ControlPrefix+a.action, a.body, header)
	if got.Code != status || !strings.Contains(got.Body.String(), words) {
		t.Errorf("got %d %s, want %d %s", got.Code, got.Body, status, words)
	}
}

func TestAHelloProvesThePodWithoutNamingIt(t *testing.T) {
	d := newDaemon(t, control.Options{})
	reply := d.hello(t)
	if reply.Proof != reply.ProofFor(podUID, "c") || reply.Version != apis.EnvdVersion {
		t.Errorf("the reply is %+v", reply)
	}
	if reply.Proof == reply.ProofFor("another", "c") || reply.Proof == reply.ProofFor(podUID, "another") {
		t.Error("the proof fits another pod or challenge")
	}
	if again := d.hello(t); again != reply {
		t.Error("a hello changed the nonce, so strangers could keep the server out")
	}
}

func TestOnlyTheServersCallForThisPodArms(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*attempt)
		status int
	}{
		"no signature":   {func(a *attempt) { a.keys = nil }, 401},
		"another key":    {func(a *attempt) { a.keys[0] = otherKey }, 401},
		"another pod":    {func(a *attempt) { a.signed.PodUID = "another" }, 401},
		"another action": {func(a *attempt) { a.signed.Action = apis.ActionRun }, 401},
		"another nonce":  {func(a *attempt) { a.signed.Nonce = "old" }, 409},
		"another body":   {func(a *attempt) { a.body = `{"token": "mine"}` }, 400},
		"too many signatures": {func(a *attempt) {
			a.keys = []ed25519.PrivateKey{otherKey, otherKey, otherKey, serverKey}
		}, 401},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDaemon(t, control.Options{})
			good := d.prepare(t, apis.ActionArm, armBody)
			bad := d.prepare(t, apis.ActionArm, armBody)
			c.change(&bad)
			d.expect(t, bad, c.status, "")
			if d.state.Token() != "" || d.state.Accepts("") {
				t.Fatal("the daemon obeys someone")
			}
			d.expect(t, good, 200, `"changed":true`)
			d.expect(t, good, 409, "nonce")
		})
	}
}

func TestALaterArmingChangesOnlyTheToken(t *testing.T) {
	d := newDaemon(t, control.Options{})
	select {
	case <-d.state.Armed():
		t.Fatal("a new daemon is armed")
	default:
	}
	d.expect(t, d.prepare(t, apis.ActionArm, armBody), 200, `"changed":true`)
	<-d.state.Armed()
	d.expect(t, d.prepare(t, apis.ActionArm, armBody), 200, `"changed":false`)
	d.expect(t, d.prepare(t, apis.ActionArm, `{"token": "second"}`), 200, `"changed":true`)
	if d.state.Accepts("first") || !d.state.Accepts("second") {
		t.Error("the token did not change")
	}
	d.state.Variables()["B"] = "a command's own"
	if diff := cmp.Diff(map[string]string{"A": "1"}, d.state.Variables()); diff != "" {
		t.Error(diff)
	}
}

func TestTheKeysAreReadAtEachCall(t *testing.T) {
	d := newDaemon(t, control.Options{})
	d.trust(t)
	d.expect(t, d.prepare(t, apis.ActionArm, armBody), 401, "public keys are not in")
	d.trust(t, otherKey)
	call := d.prepare(t, apis.ActionArm, armBody)
	d.expect(t, call, 401, "no key")
	call.keys = append(call.keys, otherKey)
	d.expect(t, call, 200, "")
}

func TestACommandRunsWithTheVariables(t *testing.T) {
	var ran string
	d := newDaemon(t, control.Options{
		Run: func(_ context.Context, command string, variables map[string]string) (int, error) {
			ran = command + variables["A"]
			return 3, nil
		},
	})
	d.expect(t, d.prepare(t, apis.ActionArm, armBody), 200, "")
	d.expect(t, d.prepare(t, apis.ActionRun, `{"command": "serve "}`), 200, `"exitCode":3`)
	if ran != "serve 1" {
		t.Errorf("it ran %q", ran)
	}
}

func TestBadCallsAreExplained(t *testing.T) {
	d := newDaemon(t, control.Options{})
	d.expect(t, d.prepare(t, apis.ActionArm, `{"token": ""}`), 400, "token")
	d.expect(t, d.prepare(t, apis.ActionArm, armBody+strings.Repeat(" ", apis.MaxControlBody)), 400, "body")
	d.expect(t, d.prepare(t, apis.ActionRun, `[`), 400, "command")
	d.expect(t, d.prepare(t, apis.ActionRun, `{}`), 501, "no supervisor")
	d.expect(t, d.prepare(t, "fly", `{}`), 501, `"fly"`)

	withoutUID := control.NewHandler(control.NewState(), control.Options{})
	for want, got := range map[int]*httptest.ResponseRecorder{
		405: serve(t, d, http.MethodGet, apis.ControlHelloPath, "", nil),
		400: serve(t, d, http.MethodPost, apis.ControlHelloPath, `{"challenge": "`+strings.Repeat("c", 2000)+`"}`, nil),
		500: serve(t, withoutUID, http.MethodPost, apis.ControlHelloPath, "{}", nil),
	} {
		if got.Code != want {
			t.Errorf("got %d %s, want %d", got.Code, got.Body, want)
		}
	}
}
