package render

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"text/template"
	"time"

	"helm-sandbox/internal/core/finding"
)

// The functions that only rewrite.go calls.
const (
	// hidingPrefix and the name of a function that writes YAML name its form that hides the request's text.
	hidingPrefix = "_"

	funcInclude  = hidingPrefix + "include"
	funcTick     = "_tick"
	funcBounded  = "_bounded"
	funcReveal   = "_reveal"
	funcText     = "_text"
	funcPrint    = "_print"
	funcOptional = "_optional"
)

// These capacities fit a usual sandbox.yaml, so that a run seldom has to grow its buffers.
const (
	usualSlots      = 32
	usualSpans      = 64
	usualOutputSize = 2048
)

// run is the state of one execution. It owns a copy of the template whose functions are bound to it,
// and is reused, since making that copy costs more than executing it.
type run struct {
	template *Template
	set      *template.Template
	slots    slots
	deadline time.Time
	// done is closed when the caller has gone.
	done <-chan struct{}
	// depth is the number of includes in progress.
	depth int
	// tplCalls gives each call of tpl a name of its own.
	tplCalls int
}

func newRun(t *Template) *run {
	r := &run{template: t}
	r.set = template.Must(t.parsed.Clone()).Option(missingKeyIsZero).Funcs(r.functions())
	return r
}

// execute prints the template. Afterwards, r.slots holds the texts behind the output's placeholders.
func (r *run) execute(ctx context.Context, d *data) (*Output, error) {
	r.done = ctx.Done()
	r.slots = make(slots, 0, usualSlots)
	r.deadline = time.Now().Add(finding.MaxDuration)
	r.depth = 0

	w := &writer{origins: r.template.origins, spans: make([]span, 0, usualSpans)}
	w.Grow(usualOutputSize)
	if err := r.set.Execute(w, d); err != nil {
		return nil, err
	}
	return &Output{template: r.template, text: w.String(), spans: w.spans}, nil
}

// functions returns the template functions that need the run's state.
func (r *run) functions() template.FuncMap {
	funcs := template.FuncMap{
		"include": r.includeRevealed,
		"tpl":     r.tplRevealed,

		funcInclude:             r.include,
		hidingPrefix + "tpl":    r.tpl,
		hidingPrefix + "quote":  r.quote,
		hidingPrefix + "squote": r.squote,
		hidingPrefix + "printf": r.printf,

		funcTick:     func() (string, error) { return "", r.checkLimits() },
		funcBounded:  func(value any) (any, error) { return value, checkSize(value) },
		funcReveal:   r.reveal,
		funcText:     r.slots.hide,
		funcPrint:    printValue,
		funcOptional: r.hideUnlessEmpty,
	}
	for name, encode := range encoders {
		isYAML := strings.Contains(name, "Yaml")
		funcs[hidingPrefix+name] = r.hiding(encode, isYAML)
	}
	return funcs
}

// hiding returns the form of an encoder that writes placeholders for the strings in a value.
func (r *run) hiding(encode encoder, bare bool) encoder {
	return withSizeCheck(func(value any) (string, error) {
		return encode(r.slots.hideAll(value, bare))
	})
}

// printValue prints the author's own value as Helm does.
func printValue(value any) string {
	if value == nil {
		return ""
	}
	return fmt.Sprint(value)
}

func (r *run) hideUnlessEmpty(value any) string {
	if value == "" {
		return ""
	}
	return r.slots.hide(value)
}

func (r *run) quote(values ...any) string { return quoteEach(values, r.slots.quote) }

func (r *run) squote(values ...any) string { return quoteEach(values, r.slots.singleQuote) }

// quoteEach treats its values as Sprig's quote does: it skips nil, and puts spaces between the others.
func quoteEach(values []any, quote func(string) string) string {
	var words []string
	for _, value := range values {
		if value != nil {
			words = append(words, quote(fmt.Sprint(value)))
		}
	}
	return strings.Join(words, " ")
}

// printf keeps the author's format as YAML, and hides the arguments.
func (r *run) printf(format string, args ...any) string {
	// An argument that gives a width, or whose type is printed, cannot be wrapped. The whole result is hidden then.
	if strings.Contains(format, "%*") || strings.Contains(format, ".*") || strings.Contains(format, "%T") {
		return r.slots.hide(fmt.Sprintf(format, args...))
	}
	for i, arg := range args {
		args[i] = formatted{slots: &r.slots, value: arg}
	}
	return fmt.Sprintf(format, args...)
}

// checkLimits is called for each turn of a loop and each include, since nothing else can interrupt a template.
func (r *run) checkLimits() error {
	select {
	case <-r.done:
		return context.Canceled
	default:
	}
	if time.Now().After(r.deadline) {
		return errTooSlow
	}
	if len(r.slots) > finding.MaxObjectSize/len(placeholderPrefix) {
		return errOutputTooLarge
	}
	return nil
}

// include executes a named template, and returns its output with the placeholders still in it.
// The argument is optional, because {{ template "name" }} is rewritten to a call of it.
func (r *run) include(name string, dot ...any) (string, error) {
	r.depth++
	defer func() { r.depth-- }()
	if r.depth > finding.MaxDepth {
		return "", errTooDeep
	}
	if err := r.checkLimits(); err != nil {
		return "", err
	}
	var arg any
	if len(dot) > 0 {
		arg = dot[0]
	}
	if err := checkSize(arg); err != nil {
		return "", err
	}
	var w writer
	err := r.set.ExecuteTemplate(&w, name, arg)
	return w.String(), err
}

// tpl executes a text as a template, and returns its output with the placeholders still in it.
func (r *run) tpl(text string, dot any) (string, error) {
	r.tplCalls++
	name := "tpl-" + strconv.Itoa(r.tplCalls)
	// The text is parsed into a copy of the set, so that what it defines is gone afterwards.
	inner, err := template.Must(r.set.Clone()).New(name).Option(missingKeyIsZero).Parse(text)
	if err != nil {
		return "", err
	}
	dotTaint := tainted
	if _, isRoot := dot.(*data); isRoot && !r.template.storesText {
		dotTaint = root
	}
	protect(inner, dotTaint)

	outer := r.set
	r.set = inner
	defer func() { r.set = outer }()
	return r.include(name, dot)
}

// includeRevealed is include for a result that goes to another function, which must see the real text.
func (r *run) includeRevealed(name string, dot any) (string, error) {
	return r.revealResult(r.include(name, dot))
}

// tplRevealed is the same for tpl.
func (r *run) tplRevealed(text string, dot any) (string, error) {
	return r.revealResult(r.tpl(text, dot))
}

// revealResult reveals the output of a call. If the call failed after passing the size limit, it reports the limit.
func (r *run) revealResult(output string, callErr error) (string, error) {
	revealed, err := r.reveal(output)
	if err != nil {
		return "", err
	}
	return revealed, callErr
}

func (r *run) reveal(text string) (string, error) {
	if r.slots.revealedSize(text) > finding.MaxObjectSize {
		return "", errValueTooLarge
	}
	return r.slots.reveal(text), nil
}
