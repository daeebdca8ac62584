package policy

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/topdown"
)

// capabilities are OPA's, without the functions that read the network or the environment.
var capabilities = sync.OnceValue(func() *ast.Capabilities {
	allowed := ast.CapabilitiesForThisVersion()
	allowed.AllowNet = []string{}
	allowed.Builtins = slices.DeleteFunc(slices.Clone(allowed.Builtins), isForbidden)
	return allowed
})

func isForbidden(function *ast.Builtin) bool {
	switch function.Name {
	case ast.HTTPSend.Name, ast.NetLookupIPAddr.Name, ast.OPARuntime.Name:
		return true
	}
	return false
}

func parserOptions() ast.ParserOptions { return ast.ParserOptions{Capabilities: capabilities()} }

func newCompiler() *ast.Compiler { return ast.NewCompiler().WithCapabilities(capabilities()) }

// maxRangeLength keeps one call of numbers.range from filling the memory before the time limit stops it.
const maxRangeLength = 100_000

// OPA keeps its functions in a global table, which is not safe to change once rules run.
func init() {
	for _, name := range []string{ast.NumbersRange.Name, ast.NumbersRangeStep.Name} {
		topdown.RegisterBuiltinFunc(name, limitedRange(name))
	}
}

// limitedRange returns one of OPA's range functions, with a check of the range's length before it.
func limitedRange(name string) topdown.BuiltinFunc {
	unlimited := topdown.GetBuiltin(name)
	return func(ctx topdown.BuiltinContext, operands []*ast.Term, yield func(*ast.Term) error) error {
		length := math.Abs(number(operands[1]) - number(operands[0]))
		if name == ast.NumbersRangeStep.Name {
			length /= max(1, number(operands[2]))
		}
		if length > maxRangeLength {
			return fmt.Errorf("the range is longer than the limit of %d", maxRangeLength)
		}
		return unlimited(ctx, operands, yield)
	}
}

func number(term *ast.Term) float64 {
	n, _ := term.Value.(ast.Number)
	f, _ := n.Float64() // The function itself refuses what is not a number.
	return f
}
