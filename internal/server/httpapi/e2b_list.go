package httpapi

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"helm-sandbox/internal/server/sandboxes"
)

// filterOf returns a test for the sandboxes that a query asks for.
func filterOf(query url.Values) (func(*sandboxes.Sandbox) bool, error) {
	metadata, err := url.ParseQuery(query.Get("metadata"))
	if err != nil {
		return nil, fail(http.StatusBadRequest, "metadata must be a query such as user=ann&app=x: %v", err)
	}
	var after time.Time
	if query.Has("startedAfter") && after.UnmarshalText([]byte(query.Get("startedAfter"))) != nil {
		return nil, fail(http.StatusBadRequest, "startedAfter must be a time such as 2030-01-02T15:04:05Z")
	}
	// The SDKs escape keys and values once more than the query needs.
	unescaped := func(text string) string {
		again, _ := url.PathUnescape(text)
		return cmp.Or(again, text)
	}
	running := !query.Has("state") || strings.Contains(strings.Join(query["state"], ","), "running")
	return func(s *sandboxes.Sandbox) bool {
		for key := range metadata {
			if has, ok := s.Metadata[unescaped(key)]; !ok || has != unescaped(metadata.Get(key)) && has != metadata.Get(key) {
				return false
			}
		}
		return running && s.Created.After(after) && cmp.Or(query.Get("template"), s.Template) == s.Template
	}, nil
}

func (s *Server) listSpawned(c *call) error {
	query := c.URL.Query()
	wanted, errFilter := filterOf(query)
	most, errLimit := c.number("limit", 100)
	if err := cmp.Or(errFilter, errLimit); err != nil {
		return err
	}
	all, err := s.Sandboxes.List(c.Context(), c.caller)
	if err != nil {
		return err
	}
	// A page's token is its last sandbox's place, so that sandboxes which come and go shift nothing.
	place := func(s *sandboxes.Sandbox) string { return fmt.Sprintf("%020d%s", s.Created.UnixNano(), s.ID) }
	direction := -1
	if query.Get("order") == "asc" {
		direction = 1
	}
	all = slices.DeleteFunc(all, func(s *sandboxes.Sandbox) bool {
		return !wanted(s) || query.Get("nextToken") != "" && direction*strings.Compare(place(s), query.Get("nextToken")) <= 0
	})
	slices.SortFunc(all, func(a, b *sandboxes.Sandbox) int { return direction * strings.Compare(place(a), place(b)) })
	if most = max(1, most); len(all) > most && strings.HasSuffix(c.URL.Path, "/v2/sandboxes") {
		all = all[:most]
		c.w.Header().Set("X-Next-Token", place(all[most-1]))
	}
	return reply(c, http.StatusOK, each(all, describeSpawned))
}
