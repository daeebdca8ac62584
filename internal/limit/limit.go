// Package limit names the sizes and times past which input is refused.
package limit

import (
	"fmt"
	"time"
)

// Rule is the rule of every finding about a limit.
const Rule = "limit"

// The limits. docs/configuration.md lists them for users.
const (
	File      = 16 << 20
	ConfigMap = 1 << 20
	Request   = 256 << 10
	Object    = 1 << 20
	Depth     = 100
	Time      = 2 * time.Second
)

// Size prints one of the sizes above as people write it.
func Size(bytes int) string {
	if bytes >= 1<<20 {
		return fmt.Sprintf("%d MiB", bytes>>20)
	}
	return fmt.Sprintf("%d KiB", bytes>>10)
}
