package finding

import (
	"slices"
	"strconv"
	"strings"
)

// Path leads to a field: keys, and list indexes in decimal.
type Path []string

// Child returns a new path one or more steps below p.
func (p Path) Child(steps ...string) Path { return slices.Concat(p, steps) }

func (p Path) String() string {
	var b strings.Builder
	for i, step := range p {
		if _, err := strconv.Atoi(step); err == nil {
			b.WriteString("[" + step + "]")
			continue
		}
		if i > 0 {
			b.WriteByte('.')
		}
		b.WriteString(clip(step))
	}
	return b.String()
}
