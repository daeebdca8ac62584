package server

import (
	"cmp"
	"fmt"
	"strconv"

	"helm-sandbox/internal/server/sandboxes"
)

const (
	defaultMaxOpenRequests = 1000
	maxShareFactor         = 1000
)

// TrafficOptions are the settings for requests to the API and to sandboxes' ports.
type TrafficOptions struct {
	// Domain is the one under which <port>-<ID> reaches the API. It may be empty.
	Domain          string
	Public          sandboxes.PublicTraffic
	MaxOpenRequests int
	// ShareFactor multiplies each team's fair shares of the API.
	ShareFactor int
}

func trafficOptions(getenv func(string) string) (TrafficOptions, error) {
	public, err := sandboxes.ParsePublicTraffic(cmp.Or(getenv("PUBLIC_TRAFFIC"), string(sandboxes.PublicOnRequest)))
	if err != nil {
		return TrafficOptions{}, fmt.Errorf("PUBLIC_TRAFFIC: %w", err)
	}
	text := cmp.Or(getenv("MAX_OPEN_REQUESTS"), strconv.Itoa(defaultMaxOpenRequests))
	limit, err := strconv.Atoi(text)
	if err != nil || limit < 1 {
		return TrafficOptions{}, fmt.Errorf("MAX_OPEN_REQUESTS is %q; give a whole number of 1 or more", text)
	}
	text = cmp.Or(getenv("SHARE_FACTOR"), "1")
	factor, err := strconv.Atoi(text)
	if err != nil || factor < 1 || factor > maxShareFactor {
		const message = "SHARE_FACTOR is %q; give a whole number from 1 to %d"
		return TrafficOptions{}, fmt.Errorf(message, text, maxShareFactor)
	}
	return TrafficOptions{
		Domain:          getenv("SANDBOX_DOMAIN"),
		Public:          public,
		MaxOpenRequests: limit,
		ShareFactor:     factor,
	}, nil
}
