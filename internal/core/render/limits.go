package render

import (
	"fmt"
	"math"
	"reflect"
	"strings"
	"text/template"

	"helm-sandbox/internal/core/finding"
)

// limitError is a limit that a template ran into.
type limitError string

func (e limitError) Error() string { return string(e) }

var (
	errTooLarge = limitError("the rendered ReplicaSet is larger than the limit of " + finding.FormatSize(finding.MaxObjectSize))
	errTooSlow  = limitError(fmt.Sprintf("rendering takes longer than the limit of %s", finding.MaxDuration))
	errTooDeep  = limitError(fmt.Sprintf("includes or values nest deeper than the limit of %d", finding.MaxDepth))
	errTooMuch  = limitError("the template builds a value larger than the limit of " + finding.FormatSize(finding.MaxObjectSize))
)

// bounded refuses a value that has outgrown any ReplicaSet, such as one doubled in a loop.
func bounded(value any) error {
	budget := finding.MaxObjectSize
	return spend(value, &budget, 0)
}

func spend(value any, budget *int, depth int) error {
	if depth > finding.MaxDepth {
		return errTooDeep
	}
	*budget--
	switch v := value.(type) {
	case string:
		*budget -= len(v)
	case []string:
		*budget -= len(v)
	case []any:
		for _, item := range v {
			if err := spend(item, budget, depth+1); err != nil {
				return err
			}
		}
	case map[string]any:
		for _, item := range v {
			if err := spend(item, budget, depth+1); err != nil {
				return err
			}
		}
	}
	if *budget < 0 {
		return errTooMuch
	}
	return nil
}

// boundGenerators guards the functions that can make much from little in one call, which no
// deadline would interrupt.
func boundGenerators(funcs template.FuncMap) {
	type args = []reflect.Value
	number := func(v reflect.Value) float64 { return float64(v.Int()) }
	count := func(a args) float64 { return math.Abs(number(a[0])) }
	indent := func(a args) float64 { return number(a[0]) * float64(1+strings.Count(a[1].String(), "\n")) }
	sizes := map[string]func(args) float64{
		"until": count, "randAlpha": count, "randAlphaNum": count, "randAscii": count, "randNumeric": count, "randBytes": count,
		"indent": indent, "nindent": indent,
		"untilStep": func(a args) float64 { return math.Abs(number(a[1])-number(a[0])) / max(1, math.Abs(number(a[2]))) },
		"repeat":    func(a args) float64 { return number(a[0]) * float64(a[1].Len()) },
		"replace":   func(a args) float64 { return float64(strings.Count(a[2].String(), a[0].String()) * a[1].Len()) },
		"seq": func(a args) float64 {
			if n := a[0].Len(); n > 1 {
				return math.Abs(number(a[0].Index(n-1)) - number(a[0].Index(0)))
			} else if n == 1 {
				return math.Abs(number(a[0].Index(0)))
			}
			return 0
		},
	}
	for name, size := range sizes {
		function := reflect.ValueOf(funcs[name])
		funcs[name] = reflect.MakeFunc(function.Type(), func(a args) args {
			if size(a) > finding.MaxObjectSize {
				panic(errTooMuch) // The template package turns a function's panic into its error.
			}
			if function.Type().IsVariadic() {
				return function.CallSlice(a)
			}
			return function.Call(a)
		}).Interface()
	}
}
