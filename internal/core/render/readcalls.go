package render

import "text/template/parse"

// This file tells the tracer of reads.go what each function does with its arguments.

// argument is one argument of a call.
type argument struct {
	// literal is set if the argument is quoted text.
	literal *parse.StringNode
	sources []source
}

func sourcesOf(arguments []argument) []source {
	var sources []source
	for _, a := range arguments {
		sources = append(sources, a.sources...)
	}
	return sources
}

// call notes what a function reads, and returns what its result may be.
func (t *tracer) call(function string, arguments []argument) []source {
	count := len(arguments)
	if count == 0 || !t.spend(len(sourcesOf(arguments))) {
		return nil
	}
	switch function {
	case "default", "coalesce", "required", "ternary", "and", "or", "deepCopy", "mustDeepCopy":
		return sourcesOf(arguments)
	case "not", "empty", "kindIs", "kindOf", "typeIs", "typeOf":
		return nil
	case "index", "get":
		return t.lookUp(arguments[0].sources, arguments[1:])
	case "hasKey":
		t.lookUp(arguments[0].sources, arguments[1:])
		return nil
	case "dig":
		// Its arguments are the keys, a default and the map.
		if count > 2 {
			found := t.lookUp(arguments[count-1].sources, arguments[:count-2])
			return append(found, arguments[count-2].sources...)
		}
	case "dict":
		return t.dict(arguments)
	case "include":
		if name := arguments[0].literal; name != nil {
			t.include(name.Text, sourcesOf(arguments[1:]))
			return nil
		}
	}
	t.readWhole(sourcesOf(arguments))
	return nil
}

// lookUp follows keys, of which a computed one may be any.
func (t *tracer) lookUp(sources []source, keys []argument) []source {
	for _, key := range keys {
		if key.literal != nil {
			sources = t.fields(sources, key.literal.Text)
		} else {
			sources = t.items(sources)
		}
	}
	return sources
}

// dict keeps track of the map in which a named template usually gets several arguments.
func (t *tracer) dict(arguments []argument) []source {
	entries := map[string][]source{}
	for i := 0; i+1 < len(arguments); i += 2 {
		key := arguments[i].literal
		value := arguments[i+1].sources
		if key == nil {
			t.readWhole(value)
			continue
		}
		entries[key.Text] = value
	}
	return []source{{entries: entries}}
}
