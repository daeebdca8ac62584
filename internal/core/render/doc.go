// Package render executes sandbox.yaml so that the text of a request never becomes YAML.
//
// # The problem
//
// sandbox.yaml is a Go template that prints a ReplicaSet. Its author is an administrator, but the user name,
// the variables and the metadata that it prints come from whoever asks for a sandbox. If they were printed as
// they are, as Helm would print them, a value with a line break could add a field such as "hostNetwork: true".
//
// # The design
//
// The template prints a placeholder instead of the request's text. A placeholder is a word that has no meaning
// in YAML, and the real text is put back only after the YAML has been parsed:
//
//	the template        value: {{ .Sandbox.User | upper }}
//	its output          value: __sbx_text_0__               (slot 0 holds "A: B")
//	the parsed object   {"value": "A: B"}
//
// Only printing is changed. Functions and conditions see the real values, and the author's own .Values are
// printed as YAML, so a template reads like a Helm template.
//
// Compile does the first two steps once, and Render does the others for each sandbox:
//
//  1. taint.go finds the expressions whose value may come from the request. They are called tainted.
//  2. rewrite.go changes the parse tree, so that tainted values are printed through functions that hide them.
//  3. run.go executes the tree. placeholder.go keeps each hidden text in a numbered slot.
//  4. convert.go turns the parsed YAML into an object, and puts the texts back. The Kubernetes type of a field
//     decides whether a text becomes a string, a number or a boolean.
//
// Some functions, such as quote, toYaml and include, write YAML around their argument. Hiding their whole result
// would turn the author's YAML into text as well, so each has a second form that hides only the text inside.
//
// The keys of a map that the author builds with dict are the one exception. They may be field names, so a key
// that is a simple word is printed as it is, even if the author took it from the request.
//
// limits.go bounds the time and the memory of a render. position.go and failure.go lead from a problem in the
// output back to the line of sandbox.yaml that caused it. reads.go finds the values that the template reads.
package render
