package policy

import (
	"math/big"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/topdown"

	"helm-sandbox/internal/core/manifest"
)

// OPA calculates with binary fractions, in which 5 times 0.01 is less than 0.05. Rules calculate with quantities, which
// are decimal, so this file makes its functions exact. What has no exact decimal result is left to OPA.

// maxExactLength is the length of the longest number that is calculated exactly. It keeps each step cheap.
const maxExactLength = 64

// operation stores in its first argument the result for the other two, and returns nil if there is none.
type operation func(result, a, b *big.Rat) *big.Rat

// OPA keeps its functions in a global table, which is not safe to change once rules run.
func init() {
	makeExact(ast.Plus, ofOperands((*big.Rat).Add))
	makeExact(ast.Minus, ofOperands((*big.Rat).Sub))
	makeExact(ast.Multiply, ofOperands((*big.Rat).Mul))
	makeExact(ast.Divide, ofOperands(divide))
	makeExact(ast.Sum, ofItems((*big.Rat).Add))
	makeExact(ast.Product, ofItems((*big.Rat).Mul))
	makeExact(ast.UnitsParse, parseQuantity)
}

// exactFunc returns the exact result of a call, or nil.
type exactFunc func(operands []*ast.Term) *ast.Term

func makeExact(function *ast.Builtin, exact exactFunc) {
	approximate := topdown.GetBuiltin(function.Name)
	replacement := func(ctx topdown.BuiltinContext, operands []*ast.Term, yield func(*ast.Term) error) error {
		if result := exact(operands); result != nil {
			return yield(result)
		}
		return approximate(ctx, operands, yield)
	}
	topdown.RegisterBuiltinFunc(function.Name, replacement)
}

func divide(result, a, b *big.Rat) *big.Rat {
	if b.Sign() == 0 {
		return nil
	}
	return result.Quo(a, b)
}

func ofOperands(apply operation) exactFunc {
	return func(operands []*ast.Term) *ast.Term {
		if !mayHaveFraction(operands[0]) && !mayHaveFraction(operands[1]) {
			return nil // OPA is exact with whole numbers, and quicker.
		}
		return calculate(apply, operands[0], operands[1])
	}
}

func mayHaveFraction(term *ast.Term) bool {
	n, _ := term.Value.(ast.Number)
	return strings.ContainsAny(string(n), ".eE")
}

func ofItems(apply operation) exactFunc {
	return func(operands []*ast.Term) *ast.Term {
		numbers := items(operands[0])
		if len(numbers) < 2 {
			return nil
		}
		result := numbers[0]
		for _, next := range numbers[1:] {
			result = calculate(apply, result, next)
			if result == nil {
				return nil
			}
		}
		return result
	}
}

func calculate(apply operation, a, b *ast.Term) *ast.Term {
	x := rational(a)
	y := rational(b)
	if x == nil || y == nil {
		return nil
	}
	return decimal(apply(new(big.Rat), x, y))
}

// rational returns nil for what is not a number of a usual size.
func rational(term *ast.Term) *big.Rat {
	n, isNumber := term.Value.(ast.Number)
	if !isNumber || len(n) > maxExactLength || hasLongExponent(string(n)) {
		return nil
	}
	value, _ := new(big.Rat).SetString(string(n))
	return value
}

// hasLongExponent reports whether a number is one such as 1e999999, which is short only as text.
func hasLongExponent(text string) bool {
	at := strings.IndexAny(text, "eE")
	return at >= 0 && len(text[at:]) > len("e+99")
}

// decimal returns nil for a number whose digits do not end.
func decimal(value *big.Rat) *ast.Term {
	if value == nil {
		return nil
	}
	digits, ends := value.FloatPrec()
	if !ends {
		return nil
	}
	return ast.NewTerm(ast.Number(value.FloatString(digits)))
}

// parseQuantity reads a quantity as Kubernetes does. OPA's own "m" is not quite a thousandth, and it lacks "u" and "n".
func parseQuantity(operands []*ast.Term) *ast.Term {
	text, _ := operands[0].Value.(ast.String)
	quantity, ok := manifest.ParseQuantity(string(text))
	if !ok {
		return nil
	}
	value, _ := new(big.Rat).SetString(quantity.AsDec().String())
	return decimal(value)
}
