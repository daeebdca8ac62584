package httpapi

import (
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"path"
	"slices"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/util/retry"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
)

// A save waits this long for its replica to load the new configuration.
const (
	reloadTimeout      = 2 * time.Second
	reloadPollInterval = 10 * time.Millisecond
)

type updateConfigReply struct {
	Revision string       `json:"revision"`
	Findings finding.List `json:"findings"`
}

// configKeyOf returns the ConfigMap's key for the file that a request's path names.
func configKeyOf(r *http.Request) (string, error) {
	if name := r.PathValue("name"); name != "" {
		return name, checkPolicyName(name)
	}
	switch path.Base(r.URL.Path) {
	case "templates":
		return apis.KeyTemplates, nil
	case "values":
		return apis.KeyValues, nil
	}
	return apis.KeySandboxTemplate, nil
}

// configText returns a file of the configuration as it is stored, or else its default.
func configText(data map[string]string, key string) string {
	files, _ := config.FromData(data) // A broken file must be readable, so that it can be corrected.
	switch key {
	case apis.KeyTemplates:
		return string(files.Templates.Data)
	case apis.KeySandboxTemplate:
		return string(files.SandboxTemplate.Data)
	}
	return data[key]
}

// textRevision is a file's ETag, without the quotes.
func textRevision(text string) string {
	return config.Revision(map[string]string{"": text})
}

func (c *call) setETag(text string) {
	c.writer.Header().Set("ETag", `"`+textRevision(text)+`"`)
}

// ifMatchAllows reports whether an If-Match header allows a file to be replaced.
func ifMatchAllows(header, text string) bool {
	return header == "" || header == "*" || strings.Contains(header, textRevision(text))
}

// readConfigMap returns the configuration's ConfigMap. If that has been deleted, the result has the data in force.
func (s *Server) readConfigMap(ctx context.Context) (*corev1.ConfigMap, error) {
	configMap, err := s.Library.Store.Live(ctx)
	if err != nil {
		return nil, err
	}
	if configMap.UID == "" {
		configMap.Data = maps.Clone(s.Library.Store.Current().Data)
	}
	if configMap.Data == nil {
		configMap.Data = map[string]string{}
	}
	return configMap, nil
}

func (s *Server) getConfig(c *call) error {
	key, err := configKeyOf(c.Request)
	if err != nil {
		return err
	}
	configMap, err := s.readConfigMap(c.Context())
	if err != nil {
		return err
	}
	text := configText(configMap.Data, key)
	c.setETag(text)
	return reply(c, http.StatusOK, text)
}

func (s *Server) updateConfig(c *call) error {
	key, err := configKeyOf(c.Request)
	if err != nil {
		return err
	}
	text, err := readConfigFile(c, key)
	if err != nil {
		return err
	}
	return s.replaceConfigFile(c, key, text)
}

func (s *Server) replaceConfigFile(c *call, key, text string) error {
	var saved updateConfigReply
	err := retry.RetryOnConflict(retry.DefaultBackoff, func() (err error) {
		saved, err = s.saveConfigFile(c, key, text)
		return err
	})
	if err != nil {
		return err
	}
	c.log.Detail = "revision " + saved.Revision
	s.waitForRevision(c.Context(), saved.Revision)
	c.setETag(text)
	return reply(c, http.StatusOK, saved)
}

func readConfigFile(c *call, key string) (string, error) {
	data, err := c.readBody(finding.MaxConfigMapSize)
	if err != nil {
		return "", err
	}
	// A GET gives the file inside a JSON string, and a client may send it back in that form.
	var unquoted string
	if err := json.Unmarshal(data, &unquoted); err == nil {
		data = []byte(unquoted)
	}
	file, findings := document.Open(document.Source{Name: key, Data: data})
	if findings != nil {
		return "", findings.Err()
	}
	return file.Text, nil
}

// saveConfigFile replaces one file of the configuration, if the whole then passes its checks and the dry run.
func (s *Server) saveConfigFile(c *call, key, text string) (updateConfigReply, error) {
	configMap, err := s.readConfigMap(c.Context())
	if err != nil {
		return updateConfigReply{}, err
	}
	if config.OwnedByHelm(configMap.Labels) {
		return updateConfigReply{}, statusErrorf(http.StatusConflict, config.HelmOwnsMessage)
	}
	if !ifMatchAllows(c.Header.Get("If-Match"), configText(configMap.Data, key)) {
		return updateConfigReply{}, statusErrorf(http.StatusPreconditionFailed,
			"someone else has changed it since you read it; read it again, and redo your edit")
	}
	if findings := checkNotBlank(key, text); findings != nil && c.Method != http.MethodDelete {
		return updateConfigReply{}, findings.Err()
	}
	configMap.Data[key] = text
	if text == "" {
		delete(configMap.Data, key)
	}
	edited, findings := s.Library.Store.Check(c.Context(), configMap.Data)
	if edited != nil {
		findings = slices.Concat(findings, s.Library.Store.DryRun(c.Context(), edited))
	}
	if findings.Failed() {
		return updateConfigReply{}, findings.Err()
	}
	if err := s.Library.Store.Write(c.Context(), configMap); err != nil {
		return updateConfigReply{}, err
	}
	return updateConfigReply{Revision: config.Revision(configMap.Data), Findings: orEmpty(findings)}, nil
}

// waitForRevision lets the caller's next request find a saved revision in force. The save stands if it times out.
func (s *Server) waitForRevision(ctx context.Context, revision string) {
	isInForce := func(context.Context) (bool, error) {
		return s.Library.Store.Current().Revision == revision, nil
	}
	_ = wait.PollUntilContextTimeout(ctx, reloadPollInterval, reloadTimeout, true, isInForce)
}

// checkNotBlank refuses an empty file. It would be read as the default, but more likely an upload has failed.
func checkNotBlank(key, text string) finding.List {
	if strings.TrimSpace(text) != "" {
		return nil
	}
	hint := "send the whole file; an empty catalogue is []"
	if key == apis.KeyValues {
		hint = "send the whole file; write {} for no values"
	}
	return finding.Errorf("file", "it is empty").
		At(finding.Position{File: key, Line: 1, Column: 1}).
		Hintf("%s", hint).
		List()
}
