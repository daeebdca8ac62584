package quota

import "time"

// SetLifetime lets a test see reservations run out.
func (l *Ledger) SetLifetime(lifetime time.Duration) { l.lifetime = lifetime }

var ConfigMapName = configMapName
