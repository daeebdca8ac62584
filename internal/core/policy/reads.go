package policy

import (
	"github.com/open-policy-agent/opa/v1/ast"

	"helm-sandbox/internal/core/usage"
)

// ValuesRead returns what the custom rules read of data.values.
func (s *Set) ValuesRead() *usage.Tree {
	values := &usage.Tree{}
	// In the compiled modules, a name that was imported has become a whole reference.
	for _, module := range s.custom.compiled {
		for _, rule := range module.Rules {
			ast.WalkRefs(rule, func(ref ast.Ref) bool {
				noteRead(values, ref)
				return false
			})
		}
	}
	return values
}

// noteRead follows a reference as far as its keys are literal. All that lies below there counts as read.
func noteRead(values *usage.Tree, ref ast.Ref) {
	if !ref[0].Equal(ast.DefaultRootDocument) {
		return
	}
	var keys []string
	for _, step := range ref[1:] {
		key, isLiteral := step.Value.(ast.String)
		if !isLiteral {
			break
		}
		keys = append(keys, string(key))
	}
	if len(keys) == 0 {
		values.ReadWhole()
		return
	}
	if keys[0] != "values" {
		return
	}
	tree := values
	for _, key := range keys[1:] {
		tree = tree.Field(key)
	}
	tree.ReadWhole()
}
