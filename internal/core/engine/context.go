package engine

import "context"

// WithContext returns an engine for one request. Its renders and rules stop when the context ends, and refuse the
// request. What the engine works out once for all requests does not depend on the context, but an engine that With
// derives from the result is bound in all its work.
func (e *Engine) WithContext(ctx context.Context) *Engine {
	bound := *e
	bound.template = e.template.WithContext(ctx)
	bound.policies = e.policies.WithContext(ctx)
	return &bound
}
