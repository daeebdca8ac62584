package apis

import "time"

// LabelQuotaLedger is "true" on the ConfigMap that holds one team's reservations.
const LabelQuotaLedger = "helm-sandbox/quota-ledger"

// AnnotationReservation is on a sandbox that the API made. It holds the Key under which its create reserved quota.
const AnnotationReservation = StatusPrefix + "reservation"

// KeyReservations is the key of the reservations in a team's ConfigMap, as a JSON list.
const KeyReservations = "reservations"

// Reservation is a part of a team's quota that is set aside for a write, until every replica's cache shows the write.
type Reservation struct {
	// Key names the write.
	Key string `json:"key"`
	// Amounts are by resource: CPU in thousandths of a core, and sizes in bytes.
	Amounts map[string]int64 `json:"amounts"`
	Until   time.Time        `json:"until"`
}

// TeamQuotas is what one team uses of each of its quotas.
type TeamQuotas struct {
	Team string `json:"team"`
	// Quotas are by their names in the values.
	Quotas map[string]QuotaUse `json:"quotas"`
}

// QuotaUse counts CPU in cores, and sizes in bytes.
type QuotaUse struct {
	Used float64 `json:"used"`
	// Limit is nil if there is none.
	Limit *float64 `json:"limit,omitempty"`
}
