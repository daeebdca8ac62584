package document

import (
	"fmt"
	"slices"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/santhosh-tekuri/jsonschema/v6/kind"
)

// violations holds the validator's errors about one value, and about the values inside it.
// The validator nests its errors as the schema is nested, and lists them in no fixed order.
type violations struct {
	// own is the first error about the value itself. One value gives one finding.
	own jsonschema.ErrorKind
	// unknown is set if the schema does not allow the value's key.
	unknown     bool
	missingKeys []string
	// children are by key, or by index in decimal.
	children map[string]*violations
}

// add files an error of the validator under the value that it is about. The receiver is the root.
func (v *violations) add(err *jsonschema.ValidationError) {
	switch k := err.ErrorKind.(type) {
	case *kind.Schema, *kind.Group, *kind.Reference, *kind.AllOf:
		for _, cause := range err.Causes {
			v.add(cause)
		}
	case *kind.Required:
		object := v.at(err.InstanceLocation...)
		object.missingKeys = append(object.missingKeys, k.Missing...)
	case *kind.AdditionalProperties:
		object := v.at(err.InstanceLocation...)
		for _, key := range k.Properties {
			object.at(key).unknown = true
		}
	default:
		value := v.at(err.InstanceLocation...)
		if value.own == nil {
			value.own = k
		}
	}
}

// at returns the violations at a path, making them and their parents where they are missing.
func (v *violations) at(path ...string) *violations {
	for _, step := range path {
		if v.children == nil {
			v.children = map[string]*violations{}
		}
		if v.children[step] == nil {
			v.children[step] = &violations{}
		}
		v = v.children[step]
	}
	return v
}

// explain returns the rule that a value breaks, and the rest of a sentence that starts with the value's name.
func explain(violation jsonschema.ErrorKind, value any) (rule, problem string) {
	switch k := violation.(type) {
	case *kind.Type:
		return RuleWrongType, mustBe(describeTypes(k.Want), value)
	case *kind.Enum:
		return RuleWrongValue, mustBe("one of "+describeChoices(k.Want), value)
	case *kind.Minimum:
		return RuleWrongValue, mustBe("at least "+k.Want.RatString(), value)
	case *kind.Maximum:
		return RuleWrongValue, mustBe("at most "+k.Want.RatString(), value)
	case *kind.MinLength, *kind.MinItems:
		// Our schemas ask for no length but 1.
		return RuleWrongValue, "is empty"
	default:
		return RuleWrongValue, "cannot be " + Describe(value)
	}
}

func mustBe(want string, value any) string { return "must be " + want + ", not " + Describe(value) }

// jsonTypes are in the order in which messages name them.
var jsonTypes = []struct{ name, words string }{
	{"string", "text"},
	{"integer", "a whole number"},
	{"number", "a number"},
	{"boolean", "true or false"},
	{"object", "a map"},
	{"array", "a list"},
	{"null", "null"},
}

func describeTypes(names []string) string {
	var words []string
	for _, jsonType := range jsonTypes {
		if slices.Contains(names, jsonType.name) {
			words = append(words, jsonType.words)
		}
	}
	return strings.Join(words, " or ")
}

// describeChoices leaves out empty text, and names "false" and false once, since they look alike.
func describeChoices(choices []any) string {
	var words []string
	for _, choice := range choices {
		word := fmt.Sprint(choice)
		if word != "" && !slices.Contains(words, word) {
			words = append(words, word)
		}
	}
	return strings.Join(words, ", ")
}
