package webhookport

import (
	"context"
	"fmt"
	"net/url"
	"slices"
	"strings"

	admissionv1 "k8s.io/api/admissionregistration/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/kubernetes"
)

// fieldManager writes the paths and nothing else.
const fieldManager = "sandbox-webhook-paths"

// configuration is a mutating or a validating webhook configuration.
type configuration struct {
	metav1.Object
	hooks []hook
	// save writes the object, and takes on its new version and field managers.
	save func(context.Context) error
}

// hook is one webhook of a configuration.
type hook struct {
	// plain is the path in the chart, under which the handler is registered.
	plain  string
	client *admissionv1.WebhookClientConfig
}

// newHook takes a name such as expand.helm-sandbox.local.
func newHook(name string, client *admissionv1.WebhookClientConfig) hook {
	first, _, _ := strings.Cut(name, ".")
	return hook{plain: "/" + first, client: client}
}

func (h hook) path() string {
	if h.client.URL != nil {
		return h.url().Path
	}
	if h.client.Service.Path == nil {
		return "/"
	}
	return *h.client.Service.Path
}

func (h hook) setPath(path string) {
	if h.client.URL == nil {
		h.client.Service.Path = &path
		return
	}
	address := h.url()
	address.Path = path
	h.client.URL = new(address.String())
}

func (h hook) url() *url.URL {
	address, _ := url.Parse(*h.client.URL) // The API server stores only a URL that parses.
	return address
}

// disown leaves the paths without a field manager. Otherwise Helm's server-side apply would conflict with the server,
// also in a rollback to a chart that knows no secret paths. A write cannot disown what it changes, so this takes
// a second write.
func (c configuration) disown(ctx context.Context) error {
	managers := c.GetManagedFields()
	isOurs := func(entry metav1.ManagedFieldsEntry) bool { return entry.Manager == fieldManager }
	if !slices.ContainsFunc(managers, isOurs) {
		return nil
	}
	c.SetManagedFields(slices.DeleteFunc(managers, isOurs))
	return c.save(ctx)
}

// readConfigurations returns the mutating and the validating configuration of one name.
func readConfigurations(ctx context.Context, client kubernetes.Interface, name string) ([]configuration, error) {
	mutatings := client.AdmissionregistrationV1().MutatingWebhookConfigurations()
	mutating, err := mutatings.Get(ctx, name, metav1.GetOptions{})
	if err != nil {
		return nil, fmt.Errorf("reading the mutating webhooks: %w", err)
	}
	validatings := client.AdmissionregistrationV1().ValidatingWebhookConfigurations()
	validating, err := validatings.Get(ctx, name, metav1.GetOptions{})
	if err != nil {
		return nil, fmt.Errorf("reading the validating webhooks: %w", err)
	}
	first := newConfiguration(mutating, mutatings.Update)
	for i := range mutating.Webhooks {
		first.hooks = append(first.hooks, newHook(mutating.Webhooks[i].Name, &mutating.Webhooks[i].ClientConfig))
	}
	second := newConfiguration(validating, validatings.Update)
	for i := range validating.Webhooks {
		second.hooks = append(second.hooks, newHook(validating.Webhooks[i].Name, &validating.Webhooks[i].ClientConfig))
	}
	return []configuration{first, second}, nil
}

func newConfiguration[T metav1.Object](
	object T, update func(context.Context, T, metav1.UpdateOptions) (T, error),
) configuration {
	save := func(ctx context.Context) error {
		saved, err := update(ctx, object, metav1.UpdateOptions{FieldManager: fieldManager})
		if err != nil {
			return fmt.Errorf("writing the webhooks' paths: %w", err)
		}
		object.SetResourceVersion(saved.GetResourceVersion())
		object.SetManagedFields(saved.GetManagedFields())
		return nil
	}
	return configuration{Object: object, save: save}
}
