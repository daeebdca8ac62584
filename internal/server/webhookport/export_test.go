package webhookport

import "time"

// Hurry shortens the waits that are there for an API server that lags.
func (k *Keeper) Hurry() {
	k.settleDelay = 100 * time.Millisecond
	k.paths.grace = 100 * time.Millisecond
}

const MaxSpareConnections = maxSpareConnections
