package auth_test

import (
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/test/harness"
)

func newSigner(t *testing.T, secretName string) *auth.Signer {
	t.Helper()
	cluster, _ := newCluster(t)
	signer := &auth.Signer{Cluster: cluster, Namespace: namespace, Name: secretName}
	if signer.Ready(nil) == nil {
		t.Error("the signer is ready before it has a secret")
	}
	syncOnce(t, signer.Loop())
	harness.Must(t, signer.Ready(nil))
	return signer
}

// Running sandboxes hold tokens, so the form must stay the same from one release to the next.
func TestATokenIsTheHMACOfItsStatementInJSON(t *testing.T) {
	createSecret(t, "known", apis.KeySigningSecret, "known secret")
	const want = "80e289e7e8b9c0bab81baf742248ccbb1f5d2918a5fdd1fd8aad3c7607ebd4ab"
	if got := newSigner(t, "known").Sign("access", "uid"); got != want {
		t.Errorf("got %s", got)
	}
}

func TestATokenIsValidOnEveryReplicaAndOnlyForItsStatement(t *testing.T) {
	token := newSigner(t, "shared").Sign("upload", "blue", "hash")
	replica := newSigner(t, "shared")
	if !replica.Verify(token, "upload", "blue", "hash") {
		t.Error("another replica refuses the token")
	}
	for _, statement := range [][]string{
		{"access", "blue", "hash"},
		{"upload", "red", "hash"},
		{"upload", "blueh", "ash"},
		{"upload", "blue"},
	} {
		if replica.Verify(token, statement...) {
			t.Errorf("the token is valid for %q", statement)
		}
	}
	if replica.Verify("", "upload", "blue", "hash") {
		t.Error("an empty token is valid")
	}
	if newSigner(t, "another").Verify(token, "upload", "blue", "hash") {
		t.Error("the token is valid under another secret")
	}
}

func TestTokensOutlastADeletedOrEmptiedSecret(t *testing.T) {
	for name, damage := range map[string]func(){
		"deleted": func() { deleteSecret(t, "deleted") },
		"emptied": func() { updateSecret(t, "emptied", apis.KeySigningSecret, "") },
	} {
		signer := newSigner(t, name)
		token := signer.Sign("access")
		damage()
		syncOnce(t, signer.Loop())
		if !newSigner(t, name).Verify(token, "access") {
			t.Errorf("%s: a new replica refuses the token", name)
		}
	}
}

func TestANewSecretRevokesTokens(t *testing.T) {
	signer := newSigner(t, "replaced")
	token := signer.Sign("access")
	updateSecret(t, "replaced", apis.KeySigningSecret, "a new secret")
	syncOnce(t, signer.Loop())
	if signer.Verify(token, "access") {
		t.Error("the token is still valid")
	}
}

func TestThePreviousSecretStaysValidUntilItIsRemoved(t *testing.T) {
	createSecret(t, "rotated", apis.KeySigningSecret, "old")
	signer := newSigner(t, "rotated")
	token := signer.Sign("upload")
	updateSecret(t, "rotated", apis.KeyPreviousSecret, "old")
	syncOnce(t, signer.Loop())
	deleteSecret(t, "rotated")
	syncOnce(t, signer.Loop())

	replica := newSigner(t, "rotated")
	if replica.Sign("upload") == token || replica.Sign("upload") != signer.Sign("upload") {
		t.Error("the replicas do not share a new secret")
	}
	if !replica.Verify(token, "upload") || replica.Verify(token, "access") {
		t.Error("the token from before is refused, or is valid for another statement")
	}
	updateSecret(t, "rotated", apis.KeySigningSecret, "new")
	syncOnce(t, signer.Loop())
	if signer.Verify(token, "upload") {
		t.Error("the token from before is still valid")
	}
}
