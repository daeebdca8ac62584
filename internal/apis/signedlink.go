package apis

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"errors"
	"net/url"
	"strconv"
	"strings"
	"time"
)

// LinkOperation is what a signed link allows.
type LinkOperation string

// A link allows one of these.
const (
	LinkRead  LinkOperation = "read"
	LinkWrite LinkOperation = "write"
)

// The query parameters of the daemon's /files route.
const (
	LinkPathParameter       = "path"
	LinkUserParameter       = "username"
	LinkSignatureParameter  = "signature"
	LinkExpirationParameter = "signature_expiration"
)

// The reasons for which a link is refused. E2B's clients know the first three by their text.
var (
	ErrLinkUnsigned  = errors.New("missing signature query parameter")
	ErrLinkInvalid   = errors.New("invalid signature")
	ErrLinkExpired   = errors.New("signature is already expired")
	ErrLinkMalformed = errors.New("signature_expiration must be a whole number of seconds since 1970")
)

// SignedLink lets its holder read or write one file of a sandbox without the sandbox's token.
type SignedLink struct {
	Operation LinkOperation
	// Path and User are as the link spells them. Either may be empty.
	Path, User string
	// Expiration is in seconds since 1970. It is nil if the link lasts as long as the token.
	Expiration *int64
	Signature  string
}

// ParseSignedLink reads the link from the method and the query of a request for /files.
func ParseSignedLink(method string, query url.Values) (SignedLink, error) {
	link := SignedLink{
		Operation: LinkWrite,
		Path:      query.Get(LinkPathParameter),
		User:      query.Get(LinkUserParameter),
		// A plus sign that was not escaped arrives as a space.
		Signature: strings.ReplaceAll(query.Get(LinkSignatureParameter), " ", "+"),
	}
	if method == "GET" || method == "HEAD" {
		link.Operation = LinkRead
	}
	if link.Signature == "" {
		return SignedLink{}, ErrLinkUnsigned
	}
	// Colons separate the signed fields, so one in the user's name could make one link stand for another.
	if strings.Contains(link.User, ":") {
		return SignedLink{}, ErrLinkInvalid
	}
	if query.Has(LinkExpirationParameter) {
		seconds, err := strconv.ParseInt(query.Get(LinkExpirationParameter), 10, 64)
		if err != nil {
			return SignedLink{}, ErrLinkMalformed
		}
		link.Expiration = &seconds
	}
	return link, nil
}

// Sign returns the signature that a holder of the token gives this link.
func (l SignedLink) Sign(token string) string {
	fields := []string{l.Path, string(l.Operation), l.User, token}
	if l.Expiration != nil {
		fields = append(fields, strconv.FormatInt(*l.Expiration, 10))
	}
	sum := sha256.Sum256([]byte(strings.Join(fields, ":")))
	return "v1_" + base64.RawStdEncoding.EncodeToString(sum[:])
}

// SignedWith reports whether the link's signature was made with the token. An empty token signs nothing.
func (l SignedLink) SignedWith(token string) bool {
	return token != "" && subtle.ConstantTimeCompare([]byte(l.Signature), []byte(l.Sign(token))) == 1
}

// Expired reports whether the link's last second has passed.
func (l SignedLink) Expired(now time.Time) bool {
	return l.Expiration != nil && *l.Expiration < now.Unix()
}

// Verify returns ErrLinkInvalid or ErrLinkExpired, unless the link is good for the token at that time.
func (l SignedLink) Verify(token string, now time.Time) error {
	if !l.SignedWith(token) {
		return ErrLinkInvalid
	}
	if l.Expired(now) {
		return ErrLinkExpired
	}
	return nil
}
