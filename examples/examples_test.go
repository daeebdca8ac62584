package examples

import (
	"testing"
	"testing/fstest"
)

func TestTheStarterHoldsAConfigurationARuleAndItsHiddenCIJob(t *testing.T) {
	err := fstest.TestFS(Starter(),
		"templates.json",
		"values.yaml",
		"policies/secrets.rego",
		"policies/secrets_test.rego",
		"tests/sandboxes.yaml",
		".github/workflows/sandboxes.yaml",
	)
	if err != nil {
		t.Error(err)
	}
}
