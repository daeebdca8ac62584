package render

import (
	"fmt"
	"strconv"
	"strings"
	"text/template"
	"text/template/parse"
	"time"

	"helm-sandbox/internal/core/finding"
)

// run is the state of one execution. It owns a copy of the template whose functions are bound to it,
// and is reused, since making that copy costs more than executing it.
type run struct {
	template *Template
	set      *template.Template
	slots    slots
	deadline time.Time
	depth    int
	// nested counts the calls of tpl, to give each a name of its own.
	nested int
}

func (r *run) execute(d *data) (*Output, slots, error) {
	r.slots, r.deadline, r.depth = make(slots, 0, 32), time.Now().Add(finding.MaxDuration), 0
	w := &writer{origins: r.template.origins, spans: make([]span, 0, 64)}
	w.Grow(2048)
	err := r.set.Execute(w, d)
	return &Output{template: r.template, text: w.String(), spans: w.spans}, r.slots, err
}

// writer bounds the output, and notes which parts of it are the template's literal text.
type writer struct {
	strings.Builder
	origins map[*byte]parse.Pos
	spans   []span
}

func (w *writer) Write(p []byte) (int, error) {
	if w.Len()+len(p) > finding.MaxObjectSize {
		return 0, errTooLarge
	}
	if len(p) > 0 {
		if pos, ok := w.origins[&p[0]]; ok {
			w.spans = append(w.spans, span{output: w.Len(), source: int(pos), length: len(p)})
		}
	}
	return w.Builder.Write(p)
}

// functions returns those that need the run's state. Only rewrite.go calls the ones that start with "_".
func (r *run) functions() template.FuncMap {
	each := func(write func(string) string) func(...any) string {
		return func(values ...any) string {
			var words []string
			for _, value := range values {
				if value != nil {
					words = append(words, write(fmt.Sprint(value)))
				}
			}
			return strings.Join(words, " ")
		}
	}
	revealed := func(text string, err error) (string, error) {
		if r.slots.size(text) > finding.MaxObjectSize {
			return "", errTooMuch
		}
		return r.slots.reveal(text), err
	}
	funcs := template.FuncMap{
		"include":   func(name string, dot any) (string, error) { return revealed(r.include(name, dot)) },
		"tpl":       func(text string, dot any) (string, error) { return revealed(r.tpl(text, dot)) },
		"_include":  r.include,
		"_tpl":      r.tpl,
		"_tick":     func() (string, error) { return "", r.tick() },
		"_bounded":  func(value any) (any, error) { return value, bounded(value) },
		"_reveal":   func(text string) (string, error) { return revealed(text, nil) },
		"_text":     func(value any) string { return r.slots.hide(value) },
		"_quote":    each(func(text string) string { return r.slots.quote(text) }),
		"_squote":   each(func(text string) string { return "'" + r.slots.hide(text) + "'" }),
		"_print":    r.print,
		"_printf":   r.printf,
		"_optional": r.optional,
	}
	for name, encode := range encodings {
		bare := strings.Contains(name, "Yaml")
		funcs["_"+name] = func(value any) (string, error) {
			if err := bounded(value); err != nil {
				return "", err
			}
			return encode(r.slots.hideAll(value, bare))
		}
	}
	return funcs
}

// print prints the author's own value as Helm does.
func (r *run) print(value any) string {
	if value == nil {
		return ""
	}
	return fmt.Sprint(value)
}

func (r *run) optional(value any) string {
	if value == "" {
		return ""
	}
	return r.slots.hide(value)
}

func (r *run) printf(format string, args ...any) string {
	// Neither a width nor a type can be hidden on its own.
	if strings.Contains(format, "%*") || strings.Contains(format, ".*") || strings.Contains(format, "%T") {
		return r.slots.hide(fmt.Sprintf(format, args...))
	}
	for i, arg := range args {
		args[i] = formatted{&r.slots, arg}
	}
	return fmt.Sprintf(format, args...)
}

func (r *run) tick() error {
	if time.Now().After(r.deadline) {
		return errTooSlow
	}
	if len(r.slots) > finding.MaxObjectSize/len(prefix) {
		return errTooLarge
	}
	return nil
}

func (r *run) include(name string, dot ...any) (string, error) {
	if r.depth++; r.depth > finding.MaxDepth {
		return "", errTooDeep
	}
	defer func() { r.depth-- }()
	if err := r.tick(); err != nil {
		return "", err
	}
	var (
		w   writer
		arg any
	)
	if len(dot) > 0 {
		arg = dot[0]
	}
	if err := bounded(arg); err != nil {
		return "", err
	}
	err := r.set.ExecuteTemplate(&w, name, arg)
	return w.String(), err
}

func (r *run) tpl(text string, dot any) (string, error) {
	outer := r.set
	defer func() { r.set = outer }()
	r.nested++
	// A copy, so that what the text defines is gone afterwards.
	set, err := template.Must(outer.Clone()).New("tpl-" + strconv.Itoa(r.nested)).Option("missingkey=zero").Parse(text)
	if err != nil {
		return "", err
	}
	taint := tainted
	if _, isRoot := dot.(*data); isRoot && !r.template.storesText {
		taint = root
	}
	protect(set, taint)
	r.set = set
	return r.include(set.Name(), dot)
}
