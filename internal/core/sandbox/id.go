package sandbox

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"strings"

	"k8s.io/apimachinery/pkg/util/validation"
)

const (
	// idBytes is the size of an ID, which is written as two hex digits for each byte.
	idBytes = 16
	// idDigitsInName is how much of its ID a generated name ends with.
	idDigitsInName = 12
	// maxTemplateInName keeps a generated name short enough for a DNS label.
	maxTemplateInName = validation.DNS1123LabelMaxLength - len("sbx--") - idDigitsInName
)

// NewID returns a random ID.
func NewID() string {
	id := make([]byte, idBytes)
	_, _ = rand.Read(id) // It never fails.
	return hex.EncodeToString(id)
}

// IsID reports whether text has the form of an ID.
func IsID(text string) bool {
	return len(text) == hex.EncodedLen(idBytes) && strings.Trim(text, "0123456789abcdef") == ""
}

// ShortID returns the digits of an ID that a generated name has too. A log can hold them, whereas a whole ID may be all
// that a public link needs.
func ShortID(id string) string {
	return id[:idDigitsInName]
}

// IDFor returns the ID of a sandbox that has a name. It is always the same, so that renders are reproducible.
func IDFor(namespace, name string) string {
	sum := sha256.Sum256([]byte(namespace + "/" + name))
	return hex.EncodeToString(sum[:idBytes])
}

// QualifiedName returns a name for a ReplicaSet whose own is taken. It is random, so that nobody can take it first, and
// short enough to stand whole in its pod's name.
func QualifiedName(name string) string {
	const maxKept = 40
	kept := strings.TrimRight(name[:min(len(name), maxKept)], "-.")
	return kept + "-" + ShortID(NewID())
}

// NameFor returns the name of a sandbox that was given none.
func NameFor(template, id string) string {
	slug := strings.Map(keepAlphanumeric, strings.ToLower(template))
	slug = slug[:min(len(slug), maxTemplateInName)]
	slug = strings.Trim(slug, "-")
	return strings.TrimSuffix("sbx-"+slug, "-") + "-" + ShortID(id)
}

// keepAlphanumeric replaces any character other than a lower-case letter or a digit with a hyphen.
func keepAlphanumeric(r rune) rune {
	if (r >= 'a' && r <= 'z') || (r >= '0' && r <= '9') {
		return r
	}
	return '-'
}

// fillIDAndName makes up whichever of the two the request left out.
func (s *Sandbox) fillIDAndName(namespace string) {
	switch {
	case s.ID == "" && s.Name != "":
		s.ID = IDFor(namespace, s.Name)
	case s.ID == "":
		s.ID = NewID()
	}
	if s.Name == "" {
		s.Name = NameFor(s.Template, s.ID)
	}
}
