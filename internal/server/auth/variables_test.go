package auth_test

import (
	"errors"
	"maps"
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/test/harness"
)

func TestSealedVariablesOpenOnlyForTheirSandboxAndSecret(t *testing.T) {
	signer := newSigner(t, "sealing")
	own := map[string]string{"MODE": "a=b\n\"$(c)\" é\x01", "EMPTY": ""}
	sealed, err := signer.SealVariables("blue", "one", own)
	harness.Must(t, err)
	annotations := func(team, id, sealed string) map[string]string {
		return map[string]string{
			apis.AnnotationData:      `{"id": "` + id + `", "envVars": {"MODE": "template", "KEPT": "yes"}}`,
			apis.AnnotationTeam:      team,
			apis.AnnotationVariables: sealed,
		}
	}
	inClear := map[string]string{"MODE": "template", "KEPT": "yes"}
	all := map[string]string{"MODE": own["MODE"], "EMPTY": "", "KEPT": "yes"}
	tests := []struct {
		name        string
		signer      *auth.Signer
		annotations map[string]string
		want        map[string]string
		err         error
	}{
		{"another replica", newSigner(t, "sealing"), annotations("blue", "one", sealed), all, nil},
		{"nothing sealed", signer, annotations("blue", "one", ""), inClear, nil},
		{"another team", signer, annotations("red", "one", sealed), inClear, auth.ErrSealed},
		{"another sandbox", signer, annotations("blue", "two", sealed), inClear, auth.ErrSealed},
		{"another secret", newSigner(t, "resealing"), annotations("blue", "one", sealed), inClear, auth.ErrSealed},
		{"cut short", signer, annotations("blue", "one", sealed[:4]), inClear, auth.ErrSealed},
		{"not base64", signer, annotations("blue", "one", "?"), inClear, auth.ErrSealed},
	}
	for _, tt := range tests {
		got, err := tt.signer.Variables(tt.annotations)
		if !maps.Equal(got, tt.want) || !errors.Is(err, tt.err) {
			t.Errorf("%s: got %q and %v", tt.name, got, err)
		}
	}
}
