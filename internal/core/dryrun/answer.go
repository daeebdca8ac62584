package dryrun

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
)

// isAccepted allows for a name that is taken, because the API server notices that only after admission.
func isAccepted(err error) bool { return err == nil || apierrors.IsAlreadyExists(err) }

// obstacle is an answer that says nothing about the object itself.
type obstacle struct {
	kind   obstacleKind
	detail string
}

type obstacleKind struct{ cause, hint string }

var (
	noRight = obstacleKind{
		cause: "a right is missing",
		hint:  "a dry run needs the right to create ReplicaSets, pods and volume claims in the sandboxes' namespace",
	}
	fullQuota = obstacleKind{
		cause: "a quota is full",
		hint:  "sandboxes of this size cannot start until the quota has room",
	}
	noServiceAccount = obstacleKind{
		cause: "the pod's ServiceAccount does not exist yet",
		hint:  "create it in the sandboxes' namespace, or correct serviceAccountName",
	}
	noNamespace = obstacleKind{
		cause: "the sandboxes' namespace is missing or being deleted",
		hint:  "create the namespace that the chart's sandboxNamespace names",
	}
	oldChart = obstacleKind{
		cause: "this installation's sandboxesOnly does not let dry runs pass",
		hint:  "upgrade the chart",
	}
	madeUpImage = obstacleKind{
		cause: "it refuses the image that was made up for a dynamic template",
		hint:  "create a sandbox of this template to see whether a real image passes",
	}
	timedOut = obstacleKind{cause: "it did not answer in time", hint: "check again with 'helm sandbox lint --cluster'"}
	failed   = obstacleKind{cause: "the dry run failed", hint: "check again with 'helm sandbox lint --cluster'"}
)

// The API server answers 403 for a missing right, a full quota and most refusals alike, so only its words tell them
// apart. Each pattern is anchored, so that a policy's own message or a template's text cannot pass for one.
var (
	// preamble names the object, whose name is made up.
	preamble = regexp.MustCompile(`^[\w.]+ (?:"[^"]*" )?is (?:forbidden|invalid): `)
	// policyDenial may come with any status code that the policy's author likes.
	policyDenial = regexp.MustCompile(`^(?:admission webhook "[^"]*" denied the request|ValidatingAdmissionPolicy ')`)

	knownObstacles = []struct {
		words *regexp.Regexp
		kind  obstacleKind
	}{
		{regexp.MustCompile(`^User ".*" cannot create resource `), noRight},
		{regexp.MustCompile(`^cannot set an ownerRef on a resource you can't delete`), noRight},
		{regexp.MustCompile(`^exceeded quota: `), fullQuota},
		{regexp.MustCompile(`^status unknown for quota: `), failed},
		{regexp.MustCompile(`^error looking up service account `), noServiceAccount},
		{regexp.MustCompile(`^namespaces "[^"]*" not found`), noNamespace},
		{regexp.MustCompile(`^unable to create new content in namespace `), noNamespace},
		{regexp.MustCompile(`^ValidatingAdmissionPolicy '` + apis.ServerName + `-[^']*-only'`), oldChart},
		{regexp.MustCompile(`^admission webhook "[^"]*" does not support dry run`), failed},
		{regexp.MustCompile(`^not yet ready to handle request`), failed},
	}
)

// reasonOf returns an answer on one line, without its preamble.
func reasonOf(err error) string {
	return preamble.ReplaceAllString(strings.Join(strings.Fields(err.Error()), " "), "")
}

// obstacleIn tells an answer that gives no verdict from a refusal.
func (t Trial) obstacleIn(err error) (obstacle, bool) {
	reason := reasonOf(err)
	for _, known := range knownObstacles {
		if known.words.MatchString(reason) {
			return obstacle{kind: known.kind, detail: reason}, true
		}
	}
	isRefusal := policyDenial.MatchString(reason) || apierrors.IsInvalid(err) || apierrors.IsForbidden(err) ||
		apierrors.IsBadRequest(err) || apierrors.IsRequestEntityTooLargeError(err)
	switch {
	case isRefusal && t.entry.Dynamic() && strings.Contains(reason, t.draft.Sandbox.Image):
		return obstacle{kind: madeUpImage, detail: reason}, true
	case isRefusal:
		return obstacle{}, false
	case errors.Is(err, context.DeadlineExceeded) || apierrors.IsTimeout(err) || apierrors.IsServerTimeout(err):
		return obstacle{kind: timedOut, detail: reason}, true
	default:
		return obstacle{kind: failed, detail: reason}, true
	}
}

// refusal is one thing that the cluster holds against an object.
type refusal struct {
	resource Resource
	reason   string
	position finding.Position
}

// refusalsIn returns a refusal for each field that an answer lists, or else one for the whole answer.
func (t Trial) refusalsIn(err error, o object) []refusal {
	var refusals []refusal
	for _, cause := range causesOf(err) {
		if cause.Field == "" {
			continue
		}
		refusals = append(refusals, refusal{
			resource: o.resource,
			reason:   cause.Field + ": " + cause.Message,
			position: o.locate(parseField(cause.Field)),
		})
	}
	if refusals != nil {
		return refusals
	}
	whole := refusal{resource: o.resource, reason: reasonOf(err), position: t.entry.Locate(nil)}
	if field := fieldNamedIn(whole.reason, o.body); field != nil {
		whole.position = o.locate(field)
	}
	return []refusal{whole}
}

func causesOf(err error) []metav1.StatusCause {
	var status apierrors.APIStatus
	if !errors.As(err, &status) || status.Status().Details == nil {
		return nil
	}
	return status.Status().Details.Causes
}

func (r refusal) finding(t Trial) finding.Finding {
	subject := fmt.Sprintf("template %q", t.Template)
	if t.Pool != "" {
		subject = fmt.Sprintf("a member of pool %q", t.Pool)
	}
	f := finding.Errorf(RuleRefused, "the cluster refuses the %s of %s: %s", r.resource.Noun, subject, r.reason).
		At(r.position).
		Hintf("change the configuration, or ask the cluster's administrator what namespace %s allows",
			t.draft.Request.Namespace)
	f.Template = t.Template
	return f
}
