package httpapi

import (
	"cmp"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/server/fairshare"
)

// uploadLinkLifetime is how long an upload may wait to start, and how long it may then take.
const uploadLinkLifetime = 15 * time.Minute

// uploadGrant is what an upload link allows.
type uploadGrant struct {
	team string
	hash string
	// expires is in Unix seconds.
	expires string
}

// statement returns what the link's signature signs.
func (g uploadGrant) statement() []string {
	return []string{"upload", g.team, g.hash, g.expires}
}

func (g uploadGrant) hasExpired() bool {
	expires, err := strconv.ParseInt(g.expires, 10, 64)
	return err != nil || time.Now().Unix() > expires
}

type uploadLinkReply struct {
	// Present says that the files have been uploaded before.
	Present bool   `json:"present"`
	URL     string `json:"url"`
}

func (s *Server) getUploadLink(c *call) error {
	if _, err := s.Library.Own(c.Context(), c.caller.Team, c.PathValue("id")); err != nil {
		return err
	}
	hash := c.PathValue("hash")
	if !apis.IsFilesHash(hash) {
		return badRequestf("%s is not a hash: use up to 128 letters and digits", finding.Quote(hash))
	}
	if err := s.Builds.CanBuild(); err != nil {
		return err
	}
	present, err := s.Builds.Registry.Has(c.Context(), s.Builds.Registry.Upload(c.caller.Team, hash))
	if err != nil {
		return err
	}
	// Files that are present get a link too, for a client that is told to upload them again.
	return reply(c, http.StatusCreated, uploadLinkReply{Present: present, URL: s.newUploadLink(c, hash)})
}

// newUploadLink returns a signed link, at the address by which the caller reached the server.
func (s *Server) newUploadLink(c *call, hash string) string {
	grant := uploadGrant{
		team:    c.caller.Team,
		hash:    hash,
		expires: strconv.FormatInt(time.Now().Add(uploadLinkLifetime).Unix(), 10),
	}
	query := url.Values{
		"team":      {grant.team},
		"expires":   {grant.expires},
		"signature": {s.Signer.Sign(grant.statement()...)},
	}
	link := url.URL{
		Scheme:   cmp.Or(c.Header.Get("X-Forwarded-Proto"), "http"),
		Host:     cmp.Or(c.Header.Get("X-Forwarded-Host"), c.Host),
		Path:     "/uploads/" + hash,
		RawQuery: query.Encode(),
	}
	if strings.HasPrefix(c.URL.Path, e2bPrefix) {
		link.Path = e2bPrefix + link.Path
	}
	return link.String()
}

// uploadFiles takes no key. The link's signature authorizes it.
func (s *Server) uploadFiles(c *call) error {
	query := c.URL.Query()
	grant := uploadGrant{team: query.Get("team"), hash: c.PathValue("hash"), expires: query.Get("expires")}
	if !s.Signer.Verify(query.Get("signature"), grant.statement()...) || grant.hasExpired() {
		return statusErrorf(http.StatusForbidden, "the link is not ours, or has expired; ask for a new one")
	}
	c.log.Team = grant.team
	return s.inShare(c, grant.team, fairshare.Uploads, func() error { return s.storeUpload(c, grant) })
}

func (s *Server) storeUpload(c *call, grant uploadGrant) error {
	errTooLarge := statusErrorf(http.StatusRequestEntityTooLarge,
		"the upload is larger than build.maxUploadSize, %d bytes", s.Builds.MaxUpload)
	if c.ContentLength > s.Builds.MaxUpload {
		return errTooLarge
	}
	deadline := time.Now().Add(uploadLinkLifetime)
	_ = http.NewResponseController(c.writer).SetReadDeadline(deadline) // Our server supports deadlines.
	_ = http.NewResponseController(c.writer).SetWriteDeadline(deadline)
	body := http.MaxBytesReader(c.writer, c.Body, s.Builds.MaxUpload)
	err := s.Builds.Registry.Put(c.Context(), s.Builds.Registry.Upload(grant.team, grant.hash), body)
	if isTooLarge(err) {
		return errTooLarge
	}
	if err != nil {
		return err
	}
	return c.replyEmpty(http.StatusOK)
}
