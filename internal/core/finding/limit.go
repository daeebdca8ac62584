package finding

import (
	"fmt"
	"time"
)

// RuleLimit is the rule of every finding about a limit.
const RuleLimit = "limit"

// The limits. docs/configuration.md lists them for users.
const (
	MaxFileSize      = 16 << 20
	MaxConfigMapSize = 1 << 20
	MaxRequestSize   = 256 << 10
	MaxObjectSize    = 1 << 20
	// MaxAnnotationsSize is Kubernetes' 256 KiB, less room for what the server records on a sandbox later.
	MaxAnnotationsSize = 252 << 10
	MaxDepth           = 100
	MaxDuration        = 2 * time.Second
)

// FormatSize prints one of the sizes above as people write it.
func FormatSize(bytes int) string {
	if bytes >= 1<<20 {
		return fmt.Sprintf("%d MiB", bytes>>20)
	}
	return fmt.Sprintf("%d KiB", bytes>>10)
}

// Abandoned is the finding of work that stopped because its context had ended. It says nothing about the input.
func Abandoned() Finding {
	return Errorf(RuleLimit, "the work was stopped, because its caller has gone or its time is up").Hintf("try again")
}
