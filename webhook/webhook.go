// Package webhook adapts Kubernetes admission to the core. It has no rules of its own.
package webhook

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"
	"unicode"

	admissionv1 "k8s.io/api/admission/v1"
	"k8s.io/apimachinery/pkg/util/json"
	"sigs.k8s.io/controller-runtime/pkg/webhook"
	"sigs.k8s.io/controller-runtime/pkg/webhook/admission"

	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/stub"
	"helm-sandbox/internal/server/metrics"
	"helm-sandbox/internal/server/pool"
	"helm-sandbox/internal/server/templates"
)

// Handlers serves the paths that the chart's webhook configurations name.
type Handlers struct {
	Store   *templates.Store
	Claimer *pool.Claimer
}

// Register adds the handlers to a server.
func (h *Handlers) Register(server webhook.Server) {
	for name, decide := range map[string]decision{"expand": h.expand, "validate": validate, "misplaced": misplaced, "config": h.checkConfig} {
		server.Register("/"+name, &admission.Webhook{Handler: h.adapt(name, decide)})
	}
}

// review is an admission request, decoded.
type review struct {
	// engine is read once, so that one revision answers the whole request.
	engine *engine.Engine
	// old is nil for a create.
	object, old manifest.Object
	caller      stub.Caller
	dryRun      bool
}

// decision returns the object to store, or nil to leave it as it is.
type decision func(context.Context, review) (manifest.Object, finding.List)

func (h *Handlers) adapt(name string, decide decision) admission.HandlerFunc {
	return func(ctx context.Context, req admission.Request) (response admission.Response) {
		defer func(start time.Time) {
			result := "denied"
			if response.Allowed {
				result = "allowed"
			}
			metrics.Admissions.WithLabelValues(name, strings.ToLower(string(req.Operation)), result).Observe(time.Since(start).Seconds())
		}(time.Now())
		if err := h.Store.Ready(nil); err != nil {
			return admission.Errored(http.StatusServiceUnavailable, err)
		}
		r, err := decode(req)
		if err != nil {
			return admission.Errored(http.StatusBadRequest, err)
		}
		r.engine = h.Store.Current().Engine
		object, findings := decide(ctx, r)
		if response = admission.Allowed(""); findings.Failed() {
			response = admission.Denied(findings.Summary())
		} else if object != nil {
			response.Patches = patch(r.object, object)
		}
		return response.WithWarnings(warnings(findings)...)
	}
}

func decode(req admission.Request) (review, error) {
	user := engine.User{Username: req.UserInfo.Username, UID: req.UserInfo.UID, Groups: req.UserInfo.Groups, Extra: map[string][]string{}}
	for key, values := range req.UserInfo.Extra {
		user.Extra[key] = values
	}
	r := review{caller: stub.Caller{Namespace: req.Namespace, User: user}, dryRun: req.DryRun != nil && *req.DryRun}
	err := json.Unmarshal(req.Object.Raw, &r.object)
	if err == nil && req.Operation == admissionv1.Update {
		err = json.Unmarshal(req.OldObject.Raw, &r.old)
	}
	if err != nil {
		return r, fmt.Errorf("decoding the object: %w", err)
	}
	return r, nil
}

func warnings(findings finding.List) (texts []string) {
	for _, f := range findings.Only(finding.Warning) {
		// kubectl adds its own "Warning:", and the API server drops a warning with a control character.
		text := strings.Replace(f.Brief(), string(finding.Warning)+": ", "", 1)
		texts = append(texts, strings.Join(strings.FieldsFunc(text, unicode.IsControl), " "))
	}
	return texts
}
