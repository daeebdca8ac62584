//go:build corpus

package corpus

import (
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"

	"helm-sandbox/internal/core/catalog"
	. "helm-sandbox/test/harness"
)

// Every pairing is tried, which includes each catalogue with the sandbox.yaml of its time.
func TestAgentSandboxFilesRenderUnchanged(t *testing.T) {
	cluster := apiServer(t)
	for _, templates := range files(t, "corpus/agent-sandbox/*.templates.json") {
		var entries []catalog.Template
		Must(t, json.Unmarshal([]byte(Read(t, templates)), &entries))
		for _, template := range files(t, "corpus/agent-sandbox/*.sandbox.yaml") {
			t.Run(filepath.Base(templates)+"+"+filepath.Base(template), func(t *testing.T) {
				var rendered []string
				for _, entry := range entries {
					id, image := entry.Name, entry.Image
					if entry.Dynamic() {
						id, image = "faas-code-python.3.11", "ghcr.io/agent-sandbox/python:3.11"
					}
					text := plugin("render", id, "--templates", templates, "--sandbox-template", template,
						"-n", Sandboxes, "--env", "A=no", "--user", "ann@example.com").OK(t)
					Contains(t, text, "image: "+image+"\n")
					rendered = append(rendered, text)
				}
				cluster.Send(strings.Join(rendered, "---\n"), "create", "--dry-run=server", "--validate=strict").OK(t)
			})
		}
	}
}

// examples returns the templates that the reference shows whole, by name, each as it is last shown.
func examples(t *testing.T) map[string]string {
	found := map[string]string{}
	text := Read(t, files(t, "reference/agent-sandbox-templates.txt")[0])
	for _, rest := range strings.Split(text, "\n{\n")[1:] {
		var entry catalog.Template
		body, _, _ := strings.Cut(rest, "\n}")
		if json.Unmarshal([]byte("{"+body+"}"), &entry) == nil && entry.Image != "" {
			found[entry.Name] = "{" + body + "}"
		}
	}
	return found
}

func TestTheReferencesExamplesGiveWhatItStates(t *testing.T) {
	shown := examples(t)
	for _, c := range []struct {
		entry, call string
		want        []string
	}{
		{
			"faas-code", "faas-code-python.3.11",
			[]string{"image: ghcr.io/agent-sandbox/python:3.11\n", "containerPort: 49999"},
		},
		{"faas-code", "faas-code-nodejs.18", []string{"image: ghcr.io/agent-sandbox/nodejs:18\n"}},
		{"faas-code", "faas-code-golang.1.21", []string{"image: ghcr.io/agent-sandbox/golang:1.21\n"}},
		{"runtime", "python-3.12", []string{"image: ghcr.io/runtimes/python:3.12\n"}},
		{"python", "python", []string{"image: python:3.11-slim\n", "containerPort: 8080", "name: sbx-python-"}},
		{"python", "--image ghcr.io/my-org/my-image:latest", []string{"sbx-template: custom"}},
		{"python", "", []string{"sbx-template: aio", "image: ghcr.io/agent-infra/sandbox:latest"}},
		{
			"code-interpreter", "code-interpreter",
			[]string{"code-interpreter:0.4.0\n", `cpu: "0.2"`, "memory: 200Mi", `cpu: "1"`, "memory: 1Gi"},
		},
		{"code-interpreter", "code-interpreter --cpu 500m", []string{"cpu: 500m"}},
		{
			"code-interpreter", "code-interpreter --pool",
			[]string{
				"- /root/.server/warmup.sh", "port: 8888", `cpu: "0"`, "memory: 60Mi", "memory: 100Mi", `sbx-pool: "true"`,
			},
		},
	} {
		dir := Folder(t, map[string]string{"templates.json": shown[c.entry]})
		Contains(t, plugin(append([]string{"render", "--config", dir}, strings.Fields(c.call)...)...).OK(t), c.want...)
	}
}

func TestAgentSandboxFilesLintWithoutAnError(t *testing.T) {
	for _, templates := range files(t, "corpus/agent-sandbox/*.templates.json") {
		for _, template := range files(t, "corpus/agent-sandbox/*.sandbox.yaml") {
			findings := plugin("lint", "--templates", templates, "--sandbox-template", template).OK(t)
			Contains(t, findings, "[image-latest]", "[service-account-token]")
			// An API server accepts these pods, as TestAgentSandboxFilesRenderUnchanged shows.
			if strings.Contains(findings, "[kubernetes]") {
				t.Errorf("%s with %s:\n%s", templates, template, findings)
			}
		}
	}
}
