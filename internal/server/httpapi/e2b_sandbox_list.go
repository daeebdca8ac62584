package httpapi

import (
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/server/sandboxes"
)

const (
	defaultSandboxPageSize = 100
	headerNextToken        = "X-Next-Token"
)

// listE2BSandboxes is the first version of the route, which ignores the limit. Unless it is asked for a state, it lists
// only the sandboxes that run, as E2B's does.
func (s *Server) listE2BSandboxes(c *call) error {
	selected, _, err := s.selectSandboxes(c)
	if err != nil {
		return err
	}
	if len(commaList(c.URL.Query(), "state")) == 0 {
		selected = slices.DeleteFunc(selected, (*sandboxes.Sandbox).IsPaused)
	}
	return reply(c, http.StatusOK, mapSlice(selected, newE2BSandbox))
}

func (s *Server) listE2BSandboxPage(c *call) error {
	selected, limit, err := s.selectSandboxes(c)
	if err != nil {
		return err
	}
	if len(selected) > limit {
		selected = selected[:limit]
		c.writer.Header().Set(headerNextToken, sortKey(selected[limit-1]))
	}
	return reply(c, http.StatusOK, mapSlice(selected, newE2BSandbox))
}

// selectSandboxes returns every sandbox that the call's query asks for, in order, and the query's limit.
func (s *Server) selectSandboxes(c *call) (selected []*sandboxes.Sandbox, limit int, err error) {
	query, err := parseSandboxQuery(c.URL.Query())
	if err != nil {
		return nil, 0, err
	}
	query.aliasOf = s.nameBehindAlias(c, query.template)
	all, err := s.Sandboxes.List(c.Context(), c.caller)
	if err != nil {
		return nil, 0, err
	}
	return query.apply(all), query.limit, nil
}

// nameBehindAlias returns the name that a sandbox records if it is created with an alias or a versioned ID. Any other
// ID stays as it is.
func (s *Server) nameBehindAlias(c *call, id string) string {
	id = s.e2bTemplateID(c, id)
	if shared := s.Library.Shared(id); shared != nil && slices.Contains(shared.Entry.Aliases, id) {
		return shared.Name()
	}
	return id
}

// sandboxQuery is the filter, the order and the page that a list asks for.
type sandboxQuery struct {
	metadata url.Values
	template string
	// aliasOf is the name for which template stands today.
	aliasOf      string
	startedAfter time.Time
	// states is empty for any state.
	states []string

	oldestFirst bool
	// nextToken is the sort key of the previous page's last sandbox. Unlike an offset, it stays right while
	// sandboxes come and go.
	nextToken string
	limit     int
}

func parseSandboxQuery(values url.Values) (*sandboxQuery, error) {
	metadata, err := url.ParseQuery(values.Get("metadata"))
	if err != nil {
		return nil, badRequestf("metadata must be a query such as user=ann&app=x: %v", err)
	}
	var startedAfter time.Time
	if values.Has("startedAfter") {
		if err := startedAfter.UnmarshalText([]byte(values.Get("startedAfter"))); err != nil {
			return nil, badRequestf("startedAfter must be a time such as 2030-01-02T15:04:05Z")
		}
	}
	limit, err := wholeNumber(values, "limit", defaultSandboxPageSize)
	if err != nil {
		return nil, err
	}
	states, err := wantedStates(values)
	if err != nil {
		return nil, err
	}
	order, err := oneOf(values, "order", "desc", "asc")
	if err != nil {
		return nil, err
	}
	nextToken, err := nextTokenOf(values)
	if err != nil {
		return nil, err
	}
	return &sandboxQuery{
		metadata:     metadata,
		template:     values.Get("template"),
		startedAfter: startedAfter,
		states:       states,
		oldestFirst:  order == "asc",
		nextToken:    nextToken,
		limit:        max(1, limit),
	}, nil
}

func nextTokenOf(values url.Values) (string, error) {
	token := values.Get("nextToken")
	if token != "" && !sortKeyPattern.MatchString(token) {
		return "", badRequestf("nextToken must be the X-Next-Token of the previous page, not %s", finding.Quote(token))
	}
	return token, nil
}

func wantedStates(values url.Values) ([]string, error) {
	states := commaList(values, "state")
	for _, state := range states {
		if err := checkChoice("state", state, e2bRunning, e2bPaused); err != nil {
			return nil, err
		}
	}
	return states, nil
}

// apply returns the sandboxes that match the query and follow its token, in the query's order.
func (q *sandboxQuery) apply(all []*sandboxes.Sandbox) []*sandboxes.Sandbox {
	var selected []*sandboxes.Sandbox
	for _, found := range all {
		if q.matches(found) && q.followsToken(found) {
			selected = append(selected, found)
		}
	}
	slices.SortFunc(selected, func(a, b *sandboxes.Sandbox) int {
		return q.compareKeys(sortKey(a), sortKey(b))
	})
	return selected
}

func (q *sandboxQuery) matches(found *sandboxes.Sandbox) bool {
	if q.template != "" && found.Template != q.template && found.Template != q.aliasOf {
		return false
	}
	if len(q.states) > 0 && !slices.Contains(q.states, e2bStateOf(found)) {
		return false
	}
	return !found.Created.Before(q.startedAfter) && q.matchesMetadata(found.Metadata)
}

func (q *sandboxQuery) matchesMetadata(metadata map[string]string) bool {
	for key := range q.metadata {
		actual, ok := metadata[unescapeAgain(key)]
		if !ok || actual != unescapeAgain(q.metadata.Get(key)) {
			return false
		}
	}
	return true
}

// unescapeAgain is for E2B's SDKs, which escape keys and values once more than a query requires. Text that is
// no valid escape, such as "50%", came from another client, and stays as it is.
func unescapeAgain(text string) string {
	unescaped, err := url.PathUnescape(text)
	if err != nil {
		return text
	}
	return unescaped
}

func (q *sandboxQuery) followsToken(found *sandboxes.Sandbox) bool {
	return q.nextToken == "" || q.compareKeys(sortKey(found), q.nextToken) > 0
}

func (q *sandboxQuery) compareKeys(a, b string) int {
	if q.oldestFirst {
		return strings.Compare(a, b)
	}
	return strings.Compare(b, a)
}

// sortKeyPattern matches what sortKey returns.
var sortKeyPattern = regexp.MustCompile(`^\d{20}\S+$`)

// sortKey orders sandboxes by when they were created, and then by ID.
func sortKey(found *sandboxes.Sandbox) string {
	return fmt.Sprintf("%020d%s", found.Created.UnixNano(), found.ID)
}
