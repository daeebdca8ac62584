package httpapi

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"net/http"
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

// part returns the ConfigMap's key that a route stands for.
func (c *call) part() string {
	if strings.HasSuffix(c.URL.Path, "/templates") {
		return apis.KeyTemplates
	}
	return apis.KeySandboxTemplate
}

// partText returns a part as it is stored, or else its default.
func partText(data map[string]string, key string) string {
	c, _ := config.FromData(data)
	if key == apis.KeyTemplates {
		return string(c.Templates.Data)
	}
	return string(c.SandboxTemplate.Data)
}

func etag(text string) string { return `"` + config.Revision(map[string]string{"": text}) + `"` }

// stored returns the ConfigMap. If it has been deleted, it has the data that is in force.
func (s *Server) stored(ctx context.Context) (*corev1.ConfigMap, error) {
	cm, err := s.Library.Store.Live(ctx)
	if err == nil && cm.UID == "" {
		cm.Data = maps.Clone(s.Library.Store.Current().Data)
	}
	if err == nil && cm.Data == nil {
		cm.Data = map[string]string{}
	}
	return cm, err
}

func (s *Server) getConfig(c *call) error {
	cm, err := s.stored(c.Context())
	if err != nil {
		return err
	}
	text := partText(cm.Data, c.part())
	c.w.Header().Set("ETag", etag(text))
	return reply(c, http.StatusOK, text)
}

func (s *Server) setConfig(c *call) error {
	data, err := c.body(finding.MaxConfigMapSize)
	if err != nil {
		return err
	}
	// What GET gave, a file inside a JSON string, may come back in that form.
	if inner := ""; json.Unmarshal(data, &inner) == nil {
		data = []byte(inner)
	}
	file, findings := document.Open(document.Source{Name: c.part(), Data: data})
	if findings != nil {
		return findings.Err()
	}
	revision := ""
	err = retry.RetryOnConflict(retry.DefaultBackoff, func() (err error) {
		revision, findings, err = s.replacePart(c, file.Text)
		return err
	})
	if err != nil {
		return err
	}
	// It is stored either way; this only lets the caller's next request find it in force.
	_ = wait.PollUntilContextTimeout(c.Context(), 10*time.Millisecond, 2*time.Second, true, func(context.Context) (bool, error) {
		return s.Library.Store.Current().Revision == revision, nil
	})
	c.w.Header().Set("ETag", etag(file.Text))
	return reply(c, http.StatusOK, struct {
		Revision string       `json:"revision"`
		Findings finding.List `json:"findings"`
	}{revision, append(finding.List{}, findings...)})
}

func (s *Server) replacePart(c *call, text string) (revision string, findings finding.List, err error) {
	cm, err := s.stored(c.Context())
	if err != nil {
		return "", nil, err
	}
	match := cmp.Or(c.Header.Get("If-Match"), "*")
	switch {
	case config.OwnedByHelm(cm.Labels):
		return "", nil, fail(http.StatusConflict, config.HelmOwns)
	case match != "*" && !strings.Contains(match, strings.Trim(etag(partText(cm.Data, c.part())), `"`)):
		return "", nil, fail(http.StatusPreconditionFailed, "someone else has changed it since you read it; read it again, and redo your edit")
	}
	cm.Data[c.part()] = text
	if findings = blank(c.part(), text); findings == nil {
		_, findings = s.Library.Store.Check(c.Context(), cm.Data)
	}
	if findings.Failed() {
		return "", nil, findings.Err()
	}
	return config.Revision(cm.Data), findings, s.Library.Store.Write(c.Context(), cm)
}

// blank refuses an empty part, which would be read as the default: more likely, an upload has failed.
func blank(key, text string) finding.List {
	if strings.TrimSpace(text) != "" {
		return nil
	}
	return finding.Errorf("file", "it is empty").At(finding.Position{File: key, Line: 1, Column: 1}).Hintf("send the whole file; an empty catalogue is []").List()
}
