package engine

import "helm-sandbox/internal/core/policy"

// WithCoverage returns a copy of the engine that records which custom rules its requests trigger.
func (e *Engine) WithCoverage() (*Engine, *policy.Coverage) {
	policies, coverage := e.policies.WithCoverage()
	derived := *e
	derived.policies = policies
	derived.index()
	return &derived, coverage
}
