package apis

import "time"

// LabelQuotaLedger is "true" on the ConfigMap that holds one team's reservations.
const LabelQuotaLedger = "helm-sandbox/quota-ledger"

// KeyReservations is that ConfigMap's key for the reservations, as a JSON list.
const KeyReservations = "reservations"

// Reservation is a part of a team's quota that is set aside for a write, until every replica's cache shows the write.
type Reservation struct {
	// Key names the write.
	Key string `json:"key"`
	// Amounts are by resource: CPU in thousandths of a core, and sizes in bytes.
	Amounts map[string]int64 `json:"amounts"`
	Until   time.Time        `json:"until"`
}
