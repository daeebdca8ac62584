package policy

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/topdown"
)

// capabilities are OPA's, less all that reaches outside.
var capabilities = sync.OnceValue(func() *ast.Capabilities {
	c := ast.CapabilitiesForThisVersion()
	c.AllowNet = []string{}
	c.Builtins = slices.DeleteFunc(slices.Clone(c.Builtins), func(b *ast.Builtin) bool {
		return b.Name == ast.HTTPSend.Name || b.Name == ast.NetLookupIPAddr.Name || b.Name == ast.OPARuntime.Name
	})
	return c
})

// longestRange keeps one call from filling the memory before the time limit stops it.
const longestRange = 100_000

func init() {
	for _, name := range []string{ast.NumbersRange.Name, ast.NumbersRangeStep.Name} {
		unbounded := topdown.GetBuiltin(name)
		topdown.RegisterBuiltinFunc(name, func(ctx topdown.BuiltinContext, operands []*ast.Term, yield func(*ast.Term) error) error {
			step := 1.0
			if name == ast.NumbersRangeStep.Name {
				step = max(1, number(operands[2]))
			}
			if math.Abs(number(operands[1])-number(operands[0]))/step > longestRange {
				return fmt.Errorf("the range is longer than the limit of %d", longestRange)
			}
			return unbounded(ctx, operands, yield)
		})
	}
}

func number(term *ast.Term) float64 {
	n, _ := term.Value.(ast.Number)
	f, _ := n.Float64() // The function itself refuses what is not a number.
	return f
}
