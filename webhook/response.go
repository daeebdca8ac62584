package webhook

import (
	"net/http"
	"reflect"
	"strings"
	"unicode"

	appsv1 "k8s.io/api/apps/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"gomodules.xyz/jsonpatch/v2"
	"sigs.k8s.io/controller-runtime/pkg/webhook/admission"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/stub"
)

// respond denies a request whose findings hold an error. Otherwise it replaces the object by changed, if that is set.
func respond(sent, changed manifest.Object, findings finding.List) admission.Response {
	if stub.NeedsRecreating(findings) {
		return invalid(sent, findings)
	}
	if findings.Failed() {
		return admission.Denied(findings.Summary()).WithWarnings(warnings(findings)...)
	}
	response := admission.Allowed("").WithWarnings(warnings(findings)...)
	if changed != nil {
		response.Patches = patch(sent, changed)
	}
	return response
}

// invalid answers as Kubernetes does for an immutable field. That makes "kubectl apply --force" and Flux re-create it.
func invalid(sent manifest.Object, findings finding.List) admission.Response {
	details := &metav1.StatusDetails{
		Group: appsv1.GroupName,
		Kind:  manifest.Text(sent, "kind"),
		Name:  manifest.Text(sent, "metadata", "name"),
	}
	for _, f := range findings.Only(finding.Error) {
		details.Causes = append(details.Causes, metav1.StatusCause{
			Type:    metav1.CauseTypeFieldValueInvalid,
			Field:   f.Path.String(),
			Message: "field is immutable: " + f.List().Summary(),
		})
	}
	response := admission.Denied(findings.Summary())
	response.Result.Code = http.StatusUnprocessableEntity
	response.Result.Reason = metav1.StatusReasonInvalid
	response.Result.Details = details
	return response
}

// patch returns the JSON patch from one object to another. It replaces whole subtrees, which is quicker to make and
// to apply than a fine diff, and loses nothing since both objects are plain data.
func patch(from, to manifest.Object) []jsonpatch.Operation {
	var operations []jsonpatch.Operation
	for _, key := range manifest.Keys(manifest.Map(to, "metadata")) {
		value := manifest.Get(to, "metadata", key)
		if !reflect.DeepEqual(manifest.Get(from, "metadata", key), value) {
			operations = append(operations, jsonpatch.NewOperation("add", "/metadata/"+key, value))
		}
	}
	if !reflect.DeepEqual(from["spec"], to["spec"]) {
		operations = append(operations, jsonpatch.NewOperation("add", "/spec", to["spec"]))
	}
	return operations
}

func warnings(findings finding.List) []string {
	var texts []string
	for _, f := range findings.Only(finding.Warning) {
		// kubectl adds its own "Warning:", so the severity is left out.
		text := f.Message + " [" + f.Rule + "]"
		if f.File != "" {
			text = f.Position.String() + ": " + text
		}
		if f.Hint != "" {
			text += " (" + f.Hint + ")"
		}
		// The API server drops a warning that holds a control character.
		texts = append(texts, strings.Join(strings.FieldsFunc(text, unicode.IsControl), " "))
	}
	return texts
}
