package httpapi

import (
	"net/url"
	"strings"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/sandboxes"
)

func parseQuery(t *testing.T, query string) url.Values {
	t.Helper()
	values, err := url.ParseQuery(query)
	if err != nil {
		t.Fatal(err)
	}
	return values
}

func listedSandbox(id, template string, second int64, metadata map[string]string) *sandboxes.Sandbox {
	data := apis.SandboxData{ID: id, Template: template, Metadata: metadata}
	return &sandboxes.Sandbox{
		Sandbox: &sandbox.Sandbox{SandboxData: data},
		Object:  &appsv1.ReplicaSet{},
		Created: time.Unix(second, 0),
	}
}

func TestAListIsFilteredAndOrderedByItsQuery(t *testing.T) {
	all := []*sandboxes.Sandbox{
		listedSandbox("b", "node", 2, map[string]string{"app": "x", "a/b": "c d"}),
		listedSandbox("a", "python", 1, map[string]string{"app": "x", "share": "50%"}),
		listedSandbox("d", "python", 10, nil),
		listedSandbox("c", "python", 2, map[string]string{"app": ""}),
	}
	all[0].Object.Annotations = map[string]string{apis.RequestPaused: apis.PausedAnyDepth}
	for query, want := range map[string]string{
		"":                                   "dcba",
		"order=ASC":                          "abcd",
		"order=asc":                          "abcd",
		"template=python":                    "dca",
		"state=":                             "dcba",
		"state=paused":                       "b",
		"state=running":                      "dca",
		"state=paused,running":               "dcba",
		"state=paused&state=running":         "dcba",
		"startedAfter=1970-01-01T00:00:02Z":  "dcb",
		"metadata=app%3Dx":                   "ba",
		"metadata=app%3D":                    "c",
		"metadata=app%3Dx%26share%3D50%2525": "a",
		"metadata=a%25252Fb%3Dc%252520d":     "b",
		"nextToken=00000000002000000000c":    "ba",
		"nextToken=00000000002000000000b&order=asc": "cd",
		"nextToken=00000000005000000000deleted":     "cba",
	} {
		parsed, err := parseSandboxQuery(parseQuery(t, query))
		if err != nil {
			t.Fatalf("%s: %v", query, err)
		}
		ids := mapSlice(parsed.apply(all), func(found *sandboxes.Sandbox) string { return found.ID })
		if got := strings.Join(ids, ""); got != want {
			t.Errorf("%s: got %q, want %q", query, got, want)
		}
	}
}

func TestAMetadataFilterMatchesOnlyItsOwnText(t *testing.T) {
	texts := []string{"a b", "a%20b", "a%2520b", "a+b", "a%2Bb", "50%", "a&b=c", "é"}
	var all []*sandboxes.Sandbox
	for _, text := range texts {
		all = append(all, listedSandbox(text, "python", 1, map[string]string{"key": text, text: "value"}))
	}
	for _, text := range texts {
		// E2B's SDKs escape each key and value, and then make a query of them.
		escaped := url.PathEscape(text)
		for _, filter := range []url.Values{{"key": {escaped}}, {escaped: {"value"}}} {
			parsed, err := parseSandboxQuery(url.Values{"metadata": {filter.Encode()}})
			if err != nil {
				t.Fatal(err)
			}
			ids := mapSlice(parsed.apply(all), func(found *sandboxes.Sandbox) string { return found.ID })
			if len(ids) != 1 || ids[0] != text {
				t.Errorf("%s matches %q, want only %q", filter.Encode(), ids, text)
			}
		}
	}
}

func TestAPageHasAtLeastOneSandbox(t *testing.T) {
	for query, want := range map[string]int{"": 100, "limit=0": 1, "limit=500": 500} {
		if parsed, err := parseSandboxQuery(parseQuery(t, query)); err != nil || parsed.limit != want {
			t.Errorf("%s: got %+v, %v", query, parsed, err)
		}
	}
}

func TestABadListQueryNamesItsParameter(t *testing.T) {
	for query, want := range map[string]string{
		"metadata=%25zz":    "metadata must be a query",
		"startedAfter=now":  "startedAfter must be a time",
		"state=not-running": `state must be running or paused, not "not-running"`,
		"state=running,x":   `state must be running or paused, not "x"`,
		"order=up":          `order must be desc or asc, not "up"`,
		"nextToken=x":       "nextToken must be the X-Next-Token of the previous page",
		"nextToken=123":     "nextToken must be the X-Next-Token of the previous page",
		"limit=-1":          `limit must be a whole number of 0 or more, not "-1"`,
		"limit=many":        `limit must be a whole number of 0 or more, not "many"`,
	} {
		_, err := parseSandboxQuery(parseQuery(t, query))
		if statusOf(err) != 400 || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%s: got %v", query, err)
		}
	}
}
