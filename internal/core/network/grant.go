package network

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"hash/crc32"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

// SignGrant returns the annotations that carry a grant to the proxy.
func SignGrant(grant apis.Grant, key []byte) map[string]string {
	text := string(manifest.JSON(grant))
	return map[string]string{apis.AnnotationGrant: text, apis.AnnotationGrantSignature: signature(text, key)}
}

// ReadGrant returns the grant in a NetworkPolicy's annotations, if it was signed with the key.
func ReadGrant(annotations map[string]string, key []byte) (apis.Grant, bool) {
	var grant apis.Grant
	text := annotations[apis.AnnotationGrant]
	isSigned := hmac.Equal([]byte(annotations[apis.AnnotationGrantSignature]), []byte(signature(text, key)))
	if len(key) == 0 || !isSigned {
		return grant, false
	}
	err := json.Unmarshal([]byte(text), &grant)
	return grant, err == nil
}

func signature(text string, key []byte) string {
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte("helm-sandbox grant\n" + text))
	return hex.EncodeToString(mac.Sum(nil))
}

// WitnessPort returns the one UDP port on which the NetworkPolicy of a label admits the server. A datagram that gets
// through there shows that this policy is in force, and not the pod's last.
func WitnessPort(label string) uint16 {
	// Linux gives out no port in this range by itself.
	const first, count = 61000, 4500
	return uint16(first + crc32.ChecksumIEEE([]byte(label))%count)
}

// MayUseSecret reports whether a Secret whose LabelTeam has some value may be a credential. The author is the team
// that wrote the rules, and the user is the sandbox's team. Both are empty for the platform's own.
func MayUseSecret(label, author, user string) bool {
	if label == "" {
		return author == ""
	}
	return label == manifest.LabelValue(user) && (author == "" || author == user)
}
