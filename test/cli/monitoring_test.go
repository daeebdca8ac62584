package cli

import (
	"encoding/json"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"sigs.k8s.io/yaml"

	"helm-sandbox/internal/core/manifest"
	. "helm-sandbox/test/harness"
)

func templateChart(values string, flags ...string) Result {
	args := []string{"template", Path("charts", "helm-sandbox"), "-n", "system", "--set", values}
	return Command{}.Run(filepath.Join(Tools(), "helm"), append(args, flags...)...)
}

func monitoringObject(t *testing.T, name string) (object manifest.Object) {
	t.Helper()
	text := templateChart(
		"monitoring.labels.release=stack,monitoring."+name+"=true",
		"-s",
		"templates/monitoring.yaml",
	).OK(t)
	Must(t, yaml.Unmarshal([]byte(text), &object))
	Contains(t, manifest.Text(object, "metadata", "labels", "release"), "stack")
	return object
}

// checkRules holds rules to promtool, and the metrics that they name to the server's.
func checkRules(t *testing.T, rules manifest.Object, files map[string]string) (dir string) {
	t.Helper()
	files["rules.yaml"] = string(manifest.YAML(rules))
	dir = Folder(t, files)
	Command{Dir: dir}.Run(Tool("promtool"), "check", "rules", "rules.yaml").OK(t)
	declared := Read(t, Path("internal", "server", "metrics", "metrics.go"))
	for _, match := range regexp.MustCompile(`helm_sandbox_(\w+)`).FindAllStringSubmatch(files["rules.yaml"], -1) {
		Contains(t, declared, `"`+strings.TrimSuffix(match[1], "_bucket")+`"`)
	}
	return dir
}

func TestTheAlertsFireOnlyWhenSomethingIsWrong(t *testing.T) {
	rules := manifest.Map(monitoringObject(t, "alerts"), "spec")
	dir := checkRules(t, rules, map[string]string{"test.yaml": Read(t, Path("testdata", "alerts_test.yaml"))})
	Command{Dir: dir}.Run(Tool("promtool"), "test", "rules", "test.yaml").OK(t)
}

func TestTheDashboardsQueriesAreValid(t *testing.T) {
	var dashboard manifest.Object
	text := manifest.Text(monitoringObject(t, "dashboard"), "data", "helm-sandbox-system.json")
	Must(t, json.Unmarshal([]byte(strings.ReplaceAll(text, "$__rate_interval", "5m")), &dashboard))
	var queries []any
	for _, panel := range manifest.Items(dashboard, "panels") {
		queries = append(queries, manifest.Object{"record": "panel", "expr": manifest.Items(panel, "targets")[0]["expr"]})
	}
	if len(queries) == 0 {
		t.Fatal("the dashboard has no panels")
	}
	checkRules(
		t,
		manifest.Object{"groups": []any{manifest.Object{"name": "panels", "rules": queries}}},
		map[string]string{},
	)
}

func TestTheServiceMonitorSelectsTheServersMetricsPort(t *testing.T) {
	monitor := monitoringObject(t, "serviceMonitor")
	var service manifest.Object
	Must(t, yaml.Unmarshal([]byte(templateChart("logLevel=info", "-s", "templates/service.yaml").OK(t)), &service))
	for key, value := range manifest.Strings(monitor, "spec", "selector", "matchLabels") {
		Contains(t, manifest.Text(service, "metadata", "labels", key), value)
	}
	port := manifest.Text(manifest.Items(monitor, "spec", "endpoints")[0], "port")
	if manifest.Named(manifest.Items(service, "spec", "ports"), port) == nil {
		t.Errorf("the Service has no port %q", port)
	}
}
