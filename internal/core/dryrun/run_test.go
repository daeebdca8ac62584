package dryrun_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/util/validation/field"

	"helm-sandbox/internal/core/dryrun"
	"helm-sandbox/test/harness"
)

// answering accepts everything but pods.
func answering(err error) dryrun.CreateFunc {
	return func(_ context.Context, path string, _ []byte) error {
		if strings.HasSuffix(path, "/pods") {
			return err
		}
		return nil
	}
}

var pods = schema.GroupResource{Resource: "pods"}

func forbidden(reason string) error { return apierrors.NewForbidden(pods, "a", errors.New(reason)) }

// The test's API server cannot be made to give these answers, or only for what lint refuses first.
func TestRareAnswers(t *testing.T) {
	gpu := patched("containers: [{name: sandbox, resources: {limits: {nvidia.com/gpu: 1}}}]")
	gpuField := field.NewPath("spec", "containers").Index(0).Child("resources", "limits").Key("nvidia.com/gpu")
	invalid := apierrors.NewInvalid(schema.GroupKind{Kind: "Pod"}, "a", field.ErrorList{field.Forbidden(gpuField, "no")})
	const dynamic = `- {name: any, type: dynamic, pattern: "^x-(?P<name>[a-z]+)-(?P<version>[0-9]+)$",
  image: "acme.io/<name>:<version>"}`
	sampleImage := compile(t, "ns", dynamic).Catalog().Named("any").SampleImage()
	for _, tc := range []struct {
		name, templates string
		answer          error
		rule            string
		line            int
		words           string
	}{
		{"an invalid field", gpu, invalid, dryrun.RuleRefused, 6, "limits[nvidia.com/gpu]: Forbidden: no"},
		{
			"a container that admission added", plainCatalog,
			forbidden(`violates PodSecurity "x": y (container "mesh" must not set securityContext.privileged=true)`),
			dryrun.RuleRefused, 1, `"mesh"`,
		},
		{
			"no ServiceAccount", plainCatalog, forbidden(`error looking up service account ns/a: serviceaccount "a" not found`),
			dryrun.RuleUnchecked, 1, "ServiceAccount does not exist yet",
		},
		{
			"an older chart", plainCatalog, forbidden("ValidatingAdmissionPolicy 'helm-sandbox-system-only' with binding"),
			dryrun.RuleUnchecked, 1, "sandboxesOnly",
		},
		{"a made-up image", dynamic, forbidden(sampleImage + " is not signed"), dryrun.RuleUnchecked, 1, "made up"},
		{"a real image", plainCatalog, forbidden("web:1 is not signed"), dryrun.RuleRefused, 1, "not signed"},
		{"a slow server", plainCatalog, apierrors.NewTimeoutError("busy", 1), dryrun.RuleUnchecked, 1, "in time"},
		{"no connection", plainCatalog, errors.New("connection reset"), dryrun.RuleUnchecked, 1, "connection reset"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			findings := tryAll(t, answering(tc.answer), compile(t, "ns", tc.templates))
			harness.Must(t, isOnly(findings, tc.rule, tc.line, tc.words))
		})
	}
}

func TestANameThatIsTakenIsNoRefusal(t *testing.T) {
	equal(t, tryAll(t, answering(apierrors.NewAlreadyExists(pods, "a")), compile(t, "ns", plainCatalog)), nil)
}

func TestASilentClusterGetsFewRequestsAndOneWarning(t *testing.T) {
	var templates strings.Builder
	for i := range 30 {
		fmt.Fprintf(&templates, "- {name: t%d, image: 'a:1'}\n", i)
	}
	trials := dryrun.Changed(nil, compile(t, "ns", templates.String()))
	synctest.Test(t, func(t *testing.T) {
		var requests atomic.Int32
		silent := func(ctx context.Context, _ string, _ []byte) error {
			requests.Add(1)
			<-ctx.Done()
			return ctx.Err()
		}
		findings := dryrun.Run(t.Context(), silent, trials, time.Minute)
		harness.Must(t, isOnly(findings, dryrun.RuleUnchecked, 1, `"t0" and 29 more, because it did not answer in time`))
		equal(t, requests.Load(), 8)
	})
}
