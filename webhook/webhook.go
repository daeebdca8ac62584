// Package webhook adapts Kubernetes admission to the core. It has no rules of its own.
package webhook

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/go-logr/logr"
	admissionv1 "k8s.io/api/admission/v1"
	"k8s.io/apimachinery/pkg/util/json"
	"sigs.k8s.io/controller-runtime/pkg/webhook"
	"sigs.k8s.io/controller-runtime/pkg/webhook/admission"

	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/stub"
	"helm-sandbox/internal/server/audit"
	"helm-sandbox/internal/server/checkpoints"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/metrics"
	"helm-sandbox/internal/server/pool"
	"helm-sandbox/internal/server/templates"
)

// Handlers serves the paths that the chart's webhook configurations name.
type Handlers struct {
	Store   *templates.Store
	Cluster *kube.Cluster
	Claimer *pool.Claimer
	// Checkpoints holds what clones start from.
	Checkpoints *checkpoints.Store
	// Restorers are the users and groups that may bring back a sandbox as it was.
	Restorers []string
	// Log receives the audit lines.
	Log logr.Logger
}

// review is an admission request, decoded.
type review struct {
	// engine is read once, so that one revision answers the whole request.
	engine *engine.Engine
	object manifest.Object
	// old is nil for a create.
	old    manifest.Object
	caller stub.Caller
	dryRun bool
}

// hook is one of the webhooks.
type hook struct {
	// name is its path, and its label in the metrics.
	name string
	// decide returns the object to store, or nil to leave it as it is.
	decide func(context.Context, review) (manifest.Object, finding.List)
	// describe returns the audit line of a request, and false if it gets none.
	describe func(r review, denied bool) (audit.Entry, bool)
}

// Register adds the handlers to a server.
func (h *Handlers) Register(server webhook.Server) {
	for _, hook := range []hook{
		{name: "expand", decide: h.expand, describe: describeDenial},
		{name: "validate", decide: h.validate, describe: describeSandbox},
		{name: "misplaced", decide: misplaced, describe: describeDenial},
		{name: "config", decide: h.checkConfig, describe: describeConfig},
	} {
		server.Register("/"+hook.name, &admission.Webhook{Handler: h.handler(hook)})
	}
}

func (h *Handlers) handler(hook hook) admission.HandlerFunc {
	return func(ctx context.Context, request admission.Request) admission.Response {
		started := time.Now()
		response := h.answer(ctx, hook, request, started)
		result := "denied"
		if response.Allowed {
			result = "allowed"
		}
		operation := strings.ToLower(string(request.Operation))
		metrics.Admissions.WithLabelValues(hook.name, operation, result).Observe(time.Since(started).Seconds())
		return response
	}
}

func (h *Handlers) answer(
	ctx context.Context, hook hook, request admission.Request, started time.Time,
) admission.Response {
	if err := h.Store.Ready(nil); err != nil {
		return admission.Errored(http.StatusServiceUnavailable, err)
	}
	r, err := decode(request)
	if err != nil {
		return admission.Errored(http.StatusBadRequest, err)
	}
	r.engine = h.Store.Current().WithContext(ctx)
	object, findings := hook.decide(ctx, r)
	if entry, wanted := hook.describe(r, findings.Failed()); wanted {
		entry.Err = findings.Err()
		entry.Started = started
		audit.Log(logr.NewContext(ctx, h.Log), entry)
	}
	return respond(r.object, object, findings)
}

func decode(request admission.Request) (review, error) {
	user := engine.User{
		Username: request.UserInfo.Username,
		UID:      request.UserInfo.UID,
		Groups:   request.UserInfo.Groups,
		Extra:    map[string][]string{},
	}
	for key, values := range request.UserInfo.Extra {
		user.Extra[key] = values
	}
	r := review{
		caller: stub.Caller{Namespace: request.Namespace, User: user},
		dryRun: request.DryRun != nil && *request.DryRun,
	}
	if err := json.Unmarshal(request.Object.Raw, &r.object); err != nil {
		return r, fmt.Errorf("decoding the object: %w", err)
	}
	if request.Operation != admissionv1.Update {
		return r, nil
	}
	if err := json.Unmarshal(request.OldObject.Raw, &r.old); err != nil {
		return r, fmt.Errorf("decoding the old object: %w", err)
	}
	return r, nil
}
