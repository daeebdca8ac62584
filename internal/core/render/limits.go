package render

import (
	"errors"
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

func isLimit(err error) bool {
	_, ok := errors.AsType[limitError](err)
	return ok
}

var (
	maxSizeText = finding.FormatSize(finding.MaxObjectSize)

	errOutputTooLarge = limitError("the rendered ReplicaSet is larger than the limit of " + maxSizeText)
	errValueTooLarge  = limitError("the template builds a value larger than the limit of " + maxSizeText)
	errTooSlow        = limitError(fmt.Sprintf("rendering takes longer than the limit of %s", finding.MaxDuration))
	errTooDeep        = limitError(fmt.Sprintf("includes or values nest deeper than the limit of %d", finding.MaxDepth))
)

// checkSize refuses a value that has outgrown any ReplicaSet, such as one that is doubled in a loop.
func checkSize(value any) error {
	remaining := sizeBudget(finding.MaxObjectSize)
	return remaining.spend(value, 0)
}

// sizeBudget is about how many more bytes a value may take.
type sizeBudget int

func (b *sizeBudget) spend(value any, depth int) error {
	if depth > finding.MaxDepth {
		return errTooDeep
	}
	*b--
	switch v := value.(type) {
	case string:
		*b -= sizeBudget(len(v))
	case []string:
		*b -= sizeBudget(len(v))
	case []any:
		for _, item := range v {
			if err := b.spend(item, depth+1); err != nil {
				return err
			}
		}
	case map[string]any:
		for _, item := range v {
			if err := b.spend(item, depth+1); err != nil {
				return err
			}
		}
	}
	if *b < 0 {
		return errValueTooLarge
	}
	return nil
}

// withSizeCheck returns an encoder that refuses a value that is too large or too deep.
func withSizeCheck(encode encoder) encoder {
	return func(value any) (string, error) {
		if err := checkSize(value); err != nil {
			return "", err
		}
		return encode(value)
	}
}

// sizeEstimate predicts the size of a function's result from its arguments. A float cannot overflow.
type sizeEstimate func(args []reflect.Value) float64

// limitGenerators guards the functions that can build a huge value in one call, which no deadline would interrupt.
func limitGenerators(funcs template.FuncMap) {
	estimates := map[string]sizeEstimate{
		"until":        countSize,
		"randAlpha":    countSize,
		"randAlphaNum": countSize,
		"randAscii":    countSize,
		"randNumeric":  countSize,
		"randBytes":    countSize,
		"indent":       indentSize,
		"nindent":      indentSize,
		"untilStep":    untilStepSize,
		"repeat":       repeatSize,
		"replace":      replaceSize,
		"seq":          seqSize,
	}
	for name, estimate := range estimates {
		funcs[name] = withEstimateCheck(reflect.ValueOf(funcs[name]), estimate).Interface()
	}
}

// withEstimateCheck returns a function of the same type, which first checks how large the result would be.
func withEstimateCheck(function reflect.Value, estimate sizeEstimate) reflect.Value {
	return reflect.MakeFunc(function.Type(), func(args []reflect.Value) []reflect.Value {
		if estimate(args) > finding.MaxObjectSize {
			panic(errValueTooLarge) // text/template turns a function's panic into its error.
		}
		if function.Type().IsVariadic() {
			return function.CallSlice(args)
		}
		return function.Call(args)
	})
}

func number(arg reflect.Value) float64 { return float64(arg.Int()) }

// countSize is for "until COUNT" and the random strings.
func countSize(args []reflect.Value) float64 { return math.Abs(number(args[0])) }

// indentSize is for "indent WIDTH TEXT".
func indentSize(args []reflect.Value) float64 {
	lines := 1 + strings.Count(args[1].String(), "\n")
	return number(args[0]) * float64(lines)
}

// untilStepSize is for "untilStep START STOP STEP".
func untilStepSize(args []reflect.Value) float64 {
	distance := math.Abs(number(args[1]) - number(args[0]))
	return distance / max(1, math.Abs(number(args[2])))
}

// repeatSize is for "repeat COUNT TEXT".
func repeatSize(args []reflect.Value) float64 { return number(args[0]) * float64(args[1].Len()) }

// replaceSize is for "replace OLD NEW TEXT".
func replaceSize(args []reflect.Value) float64 {
	matches := strings.Count(args[2].String(), args[0].String())
	return float64(matches * args[1].Len())
}

// seqSize is for "seq [START [STEP]] END", whose arguments arrive as one slice.
func seqSize(args []reflect.Value) float64 {
	bounds := args[0]
	switch count := bounds.Len(); count {
	case 0:
		return 0
	case 1:
		return math.Abs(number(bounds.Index(0)))
	default:
		return math.Abs(number(bounds.Index(count-1)) - number(bounds.Index(0)))
	}
}
