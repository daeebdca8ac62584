package version

import (
	"os"
	"testing"

	utilversion "k8s.io/apimachinery/pkg/util/version"
	"sigs.k8s.io/yaml"
)

func TestNumberIsASemanticVersion(t *testing.T) {
	parsed, err := utilversion.ParseSemantic(Number)
	if err != nil {
		t.Fatal(err)
	}
	if parsed.String() != Number {
		t.Errorf("got %q, want it written as %q", Number, parsed)
	}
}

func TestTheChartInstallsThisVersion(t *testing.T) {
	data, err := os.ReadFile("../../charts/helm-sandbox/Chart.yaml")
	if err != nil {
		t.Fatal(err)
	}
	var chart struct {
		AppVersion string `json:"appVersion"`
	}
	if err := yaml.Unmarshal(data, &chart); err != nil {
		t.Fatal(err)
	}
	if chart.AppVersion != Number {
		t.Errorf("the chart's appVersion is %q, want %q", chart.AppVersion, Number)
	}
}
