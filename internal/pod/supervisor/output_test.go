package supervisor

import (
	"strings"
	"testing"
)

func TestEachLineGetsThePrefixAndALongOneIsBroken(t *testing.T) {
	long := strings.Repeat("x", 16<<10)
	for input, want := range map[string]string{
		"":            "",
		"a\n\nb":      "> a\n> \n> b\n",
		long + "yz\n": "> " + long + "\n> yz\n",
	} {
		var out strings.Builder
		copyLines(&out, strings.NewReader(input), "> ")
		if out.String() != want {
			t.Errorf("%.20q: got %.40q", input, out.String())
		}
	}
}
