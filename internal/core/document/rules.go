package document

// The rules of the findings about a document.
const (
	RuleSyntax      = "syntax"
	RuleFile        = "file"
	RuleRepeatedKey = "repeated-key"
	RuleUnknownKey  = "unknown-key"
	RuleMissingKey  = "missing-key"
	RuleWrongType   = "wrong-type"
	RuleWrongValue  = "wrong-value"
)
