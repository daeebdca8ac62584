package auth

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"helm-sandbox/internal/apis"
)

// ErrSealed is the error for variables that the signing secret does not open.
var ErrSealed = errors.New("the sandbox's variables were sealed with another signing secret, or for another sandbox")

// SealVariables returns the value of apis.AnnotationVariables for one team's sandbox. No name may hold "=", and no
// name or value a NUL.
func (s *Signer) SealVariables(team, id string, variables map[string]string) (string, error) {
	aead, err := s.variablesCipher(team, id)
	if err != nil {
		return "", err
	}
	// This is the form of a process's environment. JSON could take six bytes for one.
	var plain []byte
	for _, name := range slices.Sorted(maps.Keys(variables)) {
		plain = append(plain, name+"="+variables[name]+"\x00"...)
	}
	return base64.StdEncoding.EncodeToString(aead.Seal(nil, nil, plain, nil)), nil
}

// Variables returns all the variables of a sandbox, from its ReplicaSet's annotations. With ErrSealed, it still
// returns those that are stored in clear text.
func (s *Signer) Variables(annotations map[string]string) (map[string]string, error) {
	var data apis.SandboxData
	if err := json.Unmarshal([]byte(annotations[apis.AnnotationData]), &data); err != nil {
		return nil, fmt.Errorf("reading the %s annotation: %w", apis.AnnotationData, err)
	}
	sealed := annotations[apis.AnnotationVariables]
	if sealed == "" {
		return data.EnvVars, nil
	}
	variables, err := s.openVariables(annotations[apis.AnnotationTeam], data.ID, sealed)
	if previous := s.Previous(); err != nil && previous != nil {
		variables, err = previous.openVariables(annotations[apis.AnnotationTeam], data.ID, sealed)
	}
	if err != nil {
		return data.EnvVars, err
	}
	all := map[string]string{}
	maps.Copy(all, data.EnvVars)
	maps.Copy(all, variables)
	return all, nil
}

func (s *Signer) openVariables(team, id, sealed string) (map[string]string, error) {
	aead, err := s.variablesCipher(team, id)
	if err != nil {
		return nil, err
	}
	ciphertext, err := base64.StdEncoding.DecodeString(sealed)
	if err != nil {
		return nil, ErrSealed
	}
	plain, err := aead.Open(nil, nil, ciphertext, nil)
	if err != nil {
		return nil, ErrSealed
	}
	variables := map[string]string{}
	for pair := range strings.SplitSeq(string(plain), "\x00") {
		if name, value, ok := strings.Cut(pair, "="); ok {
			variables[name] = value
		}
	}
	return variables, nil
}

// variablesCipher has a key of the sandbox's own, so an annotation that is copied to another does not open there.
func (s *Signer) variablesCipher(team, id string) (cipher.AEAD, error) {
	const keySize = 32
	key, err := hkdf.Key(sha256.New, *s.secret.Load(), nil, "variables\x00"+team+"\x00"+id, keySize)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}
