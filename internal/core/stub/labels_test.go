package stub_test

import (
	"testing"

	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/stub"
)

func podLabels(fields string) string {
	return "spec: {template: {metadata: {labels: {" + fields + "}}}}"
}

func TestAStubCannotShedTheServersLabels(t *testing.T) {
	e := newEngine(t, engine.Options{})
	const identity = "sandbox: box, sbx-user: ann, sbx-template: closed, sbx-pool: 'false'"
	id := jsonAt(expand(t, e, stubWith("template", "closed")), "metadata labels sbx-id")
	for fields, want := range map[string]string{
		"mine: a":                                          "",
		"$patch: replace, " + identity:                     "reserved-label sbx-id",
		"$patch: replace, sandbox: box":                    "reserved-label sbx-id",
		"$patch: replace, sbx-id: " + id + ", " + identity: "reserved-label sbx-network",
	} {
		_, findings := stub.Admit(e, patched(t, stubWith("template", "closed"), podLabels(fields)), ann)
		equal(t, outcome(findings), want)
	}
}

func TestALaterWebhookCannotChangeTheServersLabels(t *testing.T) {
	e := newEngine(t, engine.Options{})
	for _, c := range []struct{ template, change, want string }{
		{"closed", podLabels("mine: a"), ""},
		{"closed", labels("owner: null"), ""},
		{"closed", podLabels("sbx-network: null"), "reserved-label sbx-network"},
		{"closed", podLabels("sbx-network: open"), "reserved-label sbx-network"},
		{"closed", labels("sbx-network: null"), "reserved-label sbx-network"},
		{"python", podLabels("sbx-network: closed"), "reserved-label sbx-network"},
		{"python", podLabels("sbx-id: null"), "reserved-label sbx-id"},
		{"python", labels("sbx-pool: 'true'"), "reserved-label sbx-pool"},
		{"python", labels("sbx-user: bob"), "reserved-label sbx-user"},
	} {
		t.Run(c.template+" "+c.change, func(t *testing.T) {
			expanded := expand(t, e, stubWith("template", c.template))
			changed := patched(t, expanded, c.change)
			equal(t, outcome(stub.Review(e, changed, ann)), c.want)
			equal(t, outcome(e.AdmitChange(expanded, changed, ann.User)), c.want)
			// A sandbox that was stored so can still be edited.
			equal(t, outcome(e.AdmitChange(changed, patched(t, changed, labels("more: a")), ann.User)), "")
		})
	}
}
