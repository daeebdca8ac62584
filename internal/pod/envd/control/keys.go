package control

import (
	"crypto/ed25519"
	"encoding/base64"
	"os"
	"path/filepath"
	"strings"
)

// readKeys returns the public keys in a mounted ConfigMap, whose files hold them in base64, one to a line. It skips
// what it cannot read, such as the kubelet's own folders there.
func readKeys(dir string) []ed25519.PublicKey {
	entries, _ := os.ReadDir(dir) // With no folder there are no keys, and the caller says so.
	var keys []ed25519.PublicKey
	for _, entry := range entries {
		text, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		if err != nil {
			continue
		}
		for field := range strings.FieldsSeq(string(text)) {
			key, err := base64.StdEncoding.DecodeString(field)
			if err == nil && len(key) == ed25519.PublicKeySize {
				keys = append(keys, key)
			}
		}
	}
	return keys
}

// maxSignatures bounds the work that a stranger's call costs.
const maxSignatures = 4

// isSigned reports whether one of the keys made one of the signatures.
func isSigned(message []byte, signatures []string, keys []ed25519.PublicKey) bool {
	for _, text := range signatures[:min(len(signatures), maxSignatures)] {
		signature, err := base64.StdEncoding.DecodeString(text)
		if err != nil {
			continue
		}
		for _, key := range keys {
			if ed25519.Verify(key, message, signature) {
				return true
			}
		}
	}
	return false
}
