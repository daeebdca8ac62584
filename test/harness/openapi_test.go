package harness

import "testing"

func TestAReplyThatBreaksTheOpenAPIFileIsNoticed(t *testing.T) {
	for _, c := range []struct {
		name, route string
		answer      Answer
		conforms    bool
	}{
		{"an empty list", "GET /v2/sandboxes?limit=1", Answer{Status: 200, Body: `[]`}, true},
		{"null for a list", "GET /v2/sandboxes", Answer{Status: 200, Body: `null`}, false},
		{"the same under the prefix", "GET /e2b/v1/v2/sandboxes", Answer{Status: 200, Body: `null`}, false},
		{"a status that is not described", "DELETE /sandboxes/a", Answer{Status: 200}, false},
		{"an error of the wrong form", "GET /sandboxes/a", Answer{Status: 404, Body: `{"code": "404"}`}, false},
	} {
		if err := conforms(openAPISpecs()[0], c.route, c.answer); (err == nil) != c.conforms {
			t.Errorf("%s: got %v", c.name, err)
		}
	}
}
