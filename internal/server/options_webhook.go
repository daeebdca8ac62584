package server

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strconv"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/webhookport"
)

// webhooksName names the release's two webhook configurations.
func (o *Options) webhooksName() string { return apis.ServerName + "-" + o.Namespace }

func (o *Options) readWebhookOptions(getenv func(string) string) (err error) {
	o.WebhookPort, err = strconv.Atoi(cmp.Or(getenv("WEBHOOK_PORT"), "9443"))
	if err != nil {
		return fmt.Errorf("reading the chart's value webhook.port: %w", err)
	}
	if err := json.Unmarshal([]byte(cmp.Or(getenv("RESTORERS"), "null")), &o.Restorers); err != nil {
		return fmt.Errorf("reading the chart's value admission.restorers: %w", err)
	}
	o.WebhookClients, err = webhookClients(getenv)
	return err
}

// webhookClients reads whose certificates may call the webhooks. The names are a list in JSON, as they may hold spaces.
func webhookClients(getenv func(string) string) (webhookport.Clients, error) {
	var names []string
	if err := json.Unmarshal([]byte(cmp.Or(getenv("WEBHOOK_CLIENT_NAMES"), "[]")), &names); err != nil {
		return webhookport.Clients{}, fmt.Errorf("reading the chart's value webhook.clientNames: %w", err)
	}
	clients, err := webhookport.ParseClients(getenv("WEBHOOK_CLIENT_CA"), names)
	if err != nil {
		return webhookport.Clients{}, fmt.Errorf("reading the chart's value webhook.clientCA: %w", err)
	}
	return clients, nil
}
