package server

import (
	"cmp"
	"encoding/json"
	"fmt"

	"helm-sandbox/internal/server/webhookport"
)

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
