package manifest

import (
	"cmp"
	_ "crypto/sha256" // Digests parse only if their hash is linked.
	_ "crypto/sha512"
	"errors"
	"strings"

	"github.com/distribution/reference"
	lru "github.com/hashicorp/golang-lru/v2"
)

const (
	latestTag = "latest"
	// maxImageLength is far above any legal reference, and keeps long text from the parser.
	maxImageLength = 1024
	imageCacheSize = 1024
)

// Image is a parsed image reference.
type Image struct {
	// Name is the registry and repository, as the container runtime completes them.
	Name   string
	Tag    string
	Digest string
}

// Floating reports whether the reference follows "latest".
func (i Image) Floating() bool { return i.Digest == "" && (i.Tag == "" || i.Tag == latestTag) }

// CanonicalImage returns the one spelling of a reference: python is docker.io/library/python:latest, and so is
// index.docker.io/python. Text that is no reference is returned as it is.
func CanonicalImage(text string) string {
	image, err := ParseImage(text)
	switch {
	case err != nil:
		return text
	case image.Digest == "":
		return image.Name + ":" + cmp.Or(image.Tag, latestTag)
	case image.Tag == "":
		return image.Name + "@" + image.Digest
	}
	return image.Name + ":" + image.Tag + "@" + image.Digest
}

// SameImage reports whether two references are spellings of one.
func SameImage(a, b string) bool { return CanonicalImage(a) == CanonicalImage(b) }

// Every request parses its images several times, and there are few different ones.
var parsedImages, _ = lru.New[string, Image](imageCacheSize)

// ParseImage parses a reference as the kubelet does.
func ParseImage(text string) (Image, error) {
	if image, ok := parsedImages.Get(text); ok {
		return image, nil
	}
	if len(text) > maxImageLength {
		return Image{}, reference.ErrNameTooLong
	}
	named, err := reference.ParseNormalizedNamed(text)
	if err != nil {
		return Image{}, explainImageError(err)
	}
	image := Image{Name: named.Name()}
	if tagged, ok := named.(reference.Tagged); ok {
		image.Tag = tagged.Tag()
	}
	if digested, ok := named.(reference.Digested); ok {
		image.Digest = digested.Digest().String()
	}
	parsedImages.Add(text, image)
	return image, nil
}

// explainImageError rewords the library's untyped error for capital letters, which repeats the reference.
func explainImageError(err error) error {
	if strings.Contains(err.Error(), "lowercase") {
		return errors.New("its repository must be lower-case")
	}
	return err
}
