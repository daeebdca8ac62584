package httpapi

import (
	"cmp"
	"encoding/json"
	"maps"
	"net/http"
	"slices"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/network"
	"helm-sandbox/internal/server/fairshare"
)

type e2bNetwork struct {
	AllowPublicTraffic *bool    `json:"allowPublicTraffic"`
	AllowOut           []string `json:"allowOut,omitempty"`
	DenyOut            []string `json:"denyOut,omitempty"`
}

func e2bNetworkOf(narrowing *apis.Narrowing) e2bNetwork {
	if narrowing == nil {
		return e2bNetwork{}
	}
	return e2bNetwork{AllowOut: slices.Concat(narrowing.AllowCidrs, narrowing.AllowDomains), DenyOut: narrowing.DenyCidrs}
}

// e2bNetworkBody is the network of a create, or the body of an update.
type e2bNetworkBody struct {
	fields struct {
		e2bNetwork
		AllowInternet *bool `json:"allow_internet_access"`
	}
	// otherKeys would change what the sandbox may reach, so they are refused rather than ignored.
	otherKeys []string
}

func (b *e2bNetworkBody) UnmarshalJSON(data []byte) error {
	var values map[string]json.RawMessage
	if err := json.Unmarshal(data, &values); err != nil {
		return err
	}
	maps.DeleteFunc(values, func(key string, value json.RawMessage) bool {
		isKnown := slices.Contains([]string{"allowPublicTraffic", "allowOut", "denyOut", "allow_internet_access"}, key)
		return isKnown || string(value) == "null" || string(value) == "{}"
	})
	b.otherKeys = slices.Sorted(maps.Keys(values))
	return json.Unmarshal(data, &b.fields)
}

// narrowing returns nil if the body asks for nothing. A create has allowInternet beside its network.
func (b *e2bNetworkBody) narrowing(allowInternet *bool) (*apis.Narrowing, error) {
	if len(b.otherKeys) > 0 {
		return nil, unsupportedField("network",
			"leave out "+finding.Quote(b.otherKeys[0])+": only a template's network.credentials can add headers")
	}
	denyOut := b.fields.DenyOut
	if isFalse(allowInternet) || isFalse(b.fields.AllowInternet) {
		denyOut = append(denyOut, network.AllTraffic)
	}
	if len(denyOut)+len(b.fields.AllowOut) == 0 {
		return nil, nil
	}
	narrowing, findings := network.ParseNarrowing(b.fields.AllowOut, denyOut)
	return &narrowing, findings.Err()
}

func (s *Server) updateE2BNetwork(c *call) error {
	body, err := decodeBody[e2bNetworkBody](c, finding.MaxRequestSize)
	if err != nil {
		return err
	}
	if body.fields.AllowPublicTraffic != nil {
		return unsupportedField("allowPublicTraffic", "leave it out: only a create can set it")
	}
	narrowing, err := body.narrowing(nil)
	if err != nil {
		return err
	}
	found, err := s.findSandbox(c)
	if err != nil {
		return err
	}
	if narrowing == nil && found.Narrowing() == nil {
		return c.replyEmpty(http.StatusNoContent)
	}
	// From here on, the call mostly waits for the network plugin.
	if err := fairshare.Switch(c.Context(), fairshare.Starts, 0); err != nil {
		return err
	}
	if err := s.Sandboxes.SetNetwork(c.Context(), found, *cmp.Or(narrowing, &apis.Narrowing{})); err != nil {
		return err
	}
	return c.replyEmpty(http.StatusNoContent)
}
