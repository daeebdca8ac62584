package httpapi

import (
	"maps"
	"net/http"
	"slices"

	"github.com/aymanbagabas/go-udiff"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// maxCheckConfigSize has room for all files, escaped as JSON strings.
const maxCheckConfigSize = 4 * finding.MaxConfigMapSize

// checkConfigBody is an edit of the configuration. A file that is nil stays as it is.
type checkConfigBody struct {
	Templates       *string `json:"templates"`
	SandboxTemplate *string `json:"sandboxTemplate"`
	Values          *string `json:"values"`
	// Policies are by their names. An empty one is deleted.
	Policies map[string]string `json:"policies"`
	// Preview names the template to render.
	Preview string `json:"preview"`
	// Cluster asks for the dry run that a save would make. The page leaves it out while someone types.
	Cluster bool `json:"cluster"`
}

type editedFile struct {
	key  string
	text string
}

func (b *checkConfigBody) editedFiles() []editedFile {
	var files []editedFile
	if b.Templates != nil {
		files = append(files, editedFile{key: apis.KeyTemplates, text: *b.Templates})
	}
	if b.SandboxTemplate != nil {
		files = append(files, editedFile{key: apis.KeySandboxTemplate, text: *b.SandboxTemplate})
	}
	if b.Values != nil {
		files = append(files, editedFile{key: apis.KeyValues, text: *b.Values})
	}
	for _, name := range slices.Sorted(maps.Keys(b.Policies)) {
		files = append(files, editedFile{key: name, text: b.Policies[name]})
	}
	return files
}

type checkConfigReply struct {
	Findings finding.List `json:"findings"`
	// Names are the templates that can be previewed.
	Names   []string `json:"names"`
	Preview string   `json:"preview"`
	// Diff compares the files.
	Diff string `json:"diff"`
	// Changes says what the edit does to sandboxes and pools.
	Changes string `json:"changes"`
}

// checkConfig lints an edit, and shows what saving it would do.
func (s *Server) checkConfig(c *call) error {
	body, err := decodeBody[checkConfigBody](c, maxCheckConfigSize)
	if err != nil {
		return err
	}
	for name := range body.Policies {
		if err := checkPolicyName(name); err != nil {
			return err
		}
	}
	saved, err := s.readConfigMap(c.Context())
	if err != nil {
		return err
	}
	result := checkConfigReply{Findings: finding.List{}, Names: []string{}}
	data := maps.Clone(saved.Data)
	for _, file := range body.editedFiles() {
		data[file.key] = file.text
		if _, isPolicy := body.Policies[file.key]; !isPolicy {
			result.Findings = append(result.Findings, checkNotBlank(file.key, file.text)...)
		}
		result.Diff += udiff.Unified("saved", "edited", configText(saved.Data, file.key), file.text)
	}
	edited, findings := s.Library.Store.Check(c.Context(), data)
	result.Findings = append(result.Findings, findings...)
	if body.Cluster && !result.Findings.Failed() {
		result.Findings = append(result.Findings, s.Library.Store.DryRun(c.Context(), edited)...)
	}
	if result.Findings.Failed() {
		return reply(c, http.StatusOK, result)
	}

	result.Changes = engine.DescribeChanges(engine.Changes(s.Library.Store.Current().Engine, edited.Engine))
	for _, entry := range edited.Catalog().Entries {
		result.Names = append(result.Names, entry.Name)
	}
	result.Preview = previewTemplate(edited.Engine, body.Preview)
	return reply(c, http.StatusOK, result)
}

// previewTemplate renders a sample of the template that has a name, or else of the first template.
func previewTemplate(edited *engine.Engine, name string) string {
	preview := ""
	for i, entry := range edited.Catalog().Entries {
		if i > 0 && entry.Name != name {
			continue
		}
		if draft, _ := edited.Sample(entry); draft != nil {
			preview = string(manifest.YAML(draft.Object))
		}
	}
	return preview
}
