//go:build e2e

package e2e

import (
	"fmt"
	"strings"
)

// debian has Bash, Git, the program busybox, and the account "user". Only the lab has this image.
const debian = "lab.local/debian:12"

// workspace returns a template that only runs the built-in daemon, with further fields in JSON.
func workspace(name, image, more string) string {
	return fmt.Sprintf(`{"name": %q, "description": "A test.", "image": %q, "envd": "builtin",
		"resources": {"cpu": "10m", "memory": "32Mi", "cpuLimit": "2", "memoryLimit": "256Mi"}%s}`,
		name, image, strings.TrimSuffix(", "+more, ", "))
}
