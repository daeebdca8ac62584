package httpapi

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// linkLifetime is how long an upload may wait to start, and how long it may then take.
const linkLifetime = 15 * time.Minute

func (s *Server) uploadLink(c *call) error {
	hash := c.PathValue("hash")
	if _, err := s.Library.Own(c.Context(), c.caller.Team, c.PathValue("id")); err != nil {
		return err
	}
	if !apis.IsFilesHash(hash) {
		return fail(http.StatusBadRequest, "%s is not a hash: use up to 128 letters and digits", finding.Quote(hash))
	}
	if err := s.Builds.CanBuild(); err != nil {
		return err
	}
	present, err := s.Builds.Registry.Has(c.Context(), s.Builds.Registry.Upload(c.caller.Team, hash))
	if err != nil {
		return err
	}
	// There is a link either way, for a client that is told to upload again.
	expires := strconv.FormatInt(time.Now().Add(linkLifetime).Unix(), 10)
	link := url.URL{
		Scheme: cmp.Or(c.Header.Get("X-Forwarded-Proto"), "http"), Host: cmp.Or(c.Header.Get("X-Forwarded-Host"), c.Host), Path: "/uploads/" + hash,
		RawQuery: url.Values{"team": {c.caller.Team}, "expires": {expires}, "signature": {s.Signer.Sign("upload", c.caller.Team, hash, expires)}}.Encode(),
	}
	if strings.HasPrefix(c.URL.Path, e2bPrefix) {
		link.Path = e2bPrefix + link.Path
	}
	return reply(c, http.StatusCreated, manifest.Object{"present": present, "url": link.String()})
}

// upload takes no key: its link is its right.
func (s *Server) upload(c *call) error {
	query, hash := c.URL.Query(), c.PathValue("hash")
	expires, _ := strconv.ParseInt(query.Get("expires"), 10, 64)
	if !s.Signer.Signed(query.Get("signature"), "upload", query.Get("team"), hash, query.Get("expires")) || time.Now().Unix() > expires {
		return fail(http.StatusForbidden, "the link is not ours, or has expired; ask for a new one")
	}
	tooLarge := fail(http.StatusRequestEntityTooLarge, "the upload is larger than build.maxUploadSize, %d bytes", s.Builds.MaxUpload)
	if c.ContentLength > s.Builds.MaxUpload {
		return tooLarge
	}
	_ = http.NewResponseController(c.w).SetReadDeadline(time.Now().Add(linkLifetime)) // Our server supports it.
	body := http.MaxBytesReader(c.w, c.Body, s.Builds.MaxUpload)
	if err := s.Builds.Registry.Put(c.Context(), s.Builds.Registry.Upload(query.Get("team"), hash), body); err != nil {
		if _, exceeded := errors.AsType[*http.MaxBytesError](err); exceeded {
			return tooLarge
		}
		return err
	}
	return c.empty(http.StatusOK)
}
