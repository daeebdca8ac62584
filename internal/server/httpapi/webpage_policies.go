package httpapi

import (
	"maps"
	"net/http"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/util/validation"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
)

func checkPolicyName(name string) error {
	if !strings.HasSuffix(name, apis.PolicySuffix) || validation.IsConfigMapKey(name) != nil {
		return badRequestf("%s is not a policy's name; use letters, digits, - and _, and end it in %s",
			finding.Quote(name), apis.PolicySuffix)
	}
	return nil
}

func (s *Server) listPolicies(c *call) error {
	configMap, err := s.readConfigMap(c.Context())
	if err != nil {
		return err
	}
	isOther := func(key string) bool { return checkPolicyName(key) != nil }
	return reply(c, http.StatusOK, orEmpty(slices.DeleteFunc(slices.Sorted(maps.Keys(configMap.Data)), isOther)))
}

func (s *Server) deletePolicy(c *call) error {
	key, err := configKeyOf(c.Request)
	if err != nil {
		return err
	}
	return s.replaceConfigFile(c, key, "")
}
