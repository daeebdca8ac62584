package render

import (
	"bytes"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"text/template"

	"github.com/BurntSushi/toml"
	"github.com/Masterminds/sprig/v3"
	yamlv3 "go.yaml.in/yaml/v3"
	"sigs.k8s.io/yaml"

	"helm-sandbox/internal/core/manifest"
)

// functions returns Helm's functions, less those that reach outside. Helm keeps its own additions to
// Sprig private to its engine, which would also bring a Kubernetes client into every run.
func functions() template.FuncMap {
	funcs := sprig.TxtFuncMap()
	for _, name := range []string{"env", "expandenv", "getHostByName"} {
		delete(funcs, name)
	}
	for name, encode := range encodings {
		funcs[name] = func(value any) (string, error) {
			if err := bounded(value); err != nil {
				return "", err
			}
			return encode(value)
		}
	}
	fromYAML := func(data []byte, into any) error { return yaml.Unmarshal(data, into) }
	funcs["fromYaml"], funcs["fromYamlArray"] = decodeMap(fromYAML), decodeList(fromYAML)
	funcs["fromJson"], funcs["fromJsonArray"] = decodeMap(json.Unmarshal), decodeList(json.Unmarshal)
	funcs["fromToml"] = decodeMap(toml.Unmarshal)
	funcs["toToml"] = func(value any) (string, error) {
		data, err := toml.Marshal(value)
		return string(data), err
	}
	funcs["required"] = func(message string, value any) (any, error) {
		if value == nil || value == "" {
			return nil, errors.New(message)
		}
		return value, nil
	}
	// Sprig sorts a []string in place, and the template's own lists are shared between renders.
	toStrings, _ := funcs["toStrings"].(func(any) []string)
	funcs["sortAlpha"] = func(list any) []string { return slices.Sorted(slices.Values(toStrings(list))) }
	boundGenerators(funcs)
	return funcs
}

var encodings = map[string]func(any) (string, error){
	"toYaml": toYAML, "mustToYaml": toYAML, "toYamlPretty": toPrettyYAML,
	"toJson": toJSON, "mustToJson": toJSON, "toPrettyJson": toPrettyJSON, "mustToPrettyJson": toPrettyJSON,
	"toRawJson": toRawJSON, "mustToRawJson": toRawJSON,
}

func toYAML(value any) (string, error) {
	data, err := yaml.Marshal(value)
	return strings.TrimSuffix(string(data), "\n"), err
}

func toPrettyYAML(value any) (string, error) {
	var b bytes.Buffer
	encoder := yamlv3.NewEncoder(&b)
	encoder.SetIndent(2)
	err := encoder.Encode(value)
	return strings.TrimSuffix(b.String(), "\n"), err
}

func toJSON(value any) (string, error) {
	data, err := json.Marshal(value)
	return string(data), err
}

func toPrettyJSON(value any) (string, error) {
	data, err := json.MarshalIndent(value, "", "  ")
	return string(data), err
}

func toRawJSON(value any) (string, error) { return string(manifest.JSON(value)), nil }

// decodeMap and decodeList report an error inside their result, as templates written for Helm expect.
func decodeMap(unmarshal func([]byte, any) error) func(string) manifest.Object {
	return func(text string) manifest.Object {
		result := manifest.Object{}
		if err := unmarshal([]byte(text), &result); err != nil {
			return manifest.Object{"Error": err.Error()}
		}
		return result
	}
}

func decodeList(unmarshal func([]byte, any) error) func(string) []any {
	return func(text string) []any {
		result := []any{}
		if err := unmarshal([]byte(text), &result); err != nil {
			return []any{err.Error()}
		}
		return result
	}
}
