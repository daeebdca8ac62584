package httpapi

import (
	"slices"
	"testing"
)

func TestEachPatternWithAKindIsARoute(t *testing.T) {
	for pattern := range kindsByPattern {
		if !slices.ContainsFunc(allRoutes(), func(rt route) bool { return rt.pattern == pattern }) {
			t.Errorf("there is no route %s", pattern)
		}
	}
}
