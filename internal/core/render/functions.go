package render

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"text/template"

	"github.com/BurntSushi/toml"
	"github.com/Masterminds/sprig/v3"
	yamlv3 "go.yaml.in/yaml/v3"
	"sigs.k8s.io/yaml"

	"helm-sandbox/internal/core/manifest"
)

// helmFunctions returns Helm's template functions, except those that read the environment or the network.
// Helm keeps its additions to Sprig private to its engine, which would also link a Kubernetes client into every run.
func helmFunctions() template.FuncMap {
	funcs := sprig.TxtFuncMap()
	for _, name := range []string{"env", "expandenv", "getHostByName"} {
		delete(funcs, name)
	}
	for name, encode := range encoders {
		funcs[name] = withSizeCheck(encode)
	}
	funcs["toToml"] = toTOML
	funcs["fromYaml"] = decodeMap(unmarshalYAML)
	funcs["fromYamlArray"] = decodeList(unmarshalYAML)
	funcs["fromJson"] = decodeMap(json.Unmarshal)
	funcs["fromJsonArray"] = decodeList(json.Unmarshal)
	funcs["fromToml"] = decodeMap(toml.Unmarshal)
	funcs["fail"] = fail
	funcs["required"] = required

	// Sprig sorts a []string in place, and the template's own lists are shared between renders.
	toStrings, _ := funcs["toStrings"].(func(any) []string)
	funcs["sortAlpha"] = func(list any) []string { return slices.Sorted(slices.Values(toStrings(list))) }

	limitGenerators(funcs)
	guardMutators(funcs)
	return funcs
}

func fail(message string) (string, error) {
	return "", refusedError{function: "fail", message: message}
}

func required(message string, value any) (any, error) {
	if value == nil || value == "" {
		return nil, refusedError{function: "required", message: message}
	}
	return value, nil
}

// encoder writes a value as YAML or JSON.
type encoder = func(value any) (string, error)

var encoders = map[string]encoder{
	"toYaml":           toYAML,
	"mustToYaml":       toYAML,
	"toYamlPretty":     toPrettyYAML,
	"toJson":           toJSON,
	"mustToJson":       toJSON,
	"toPrettyJson":     toPrettyJSON,
	"mustToPrettyJson": toPrettyJSON,
	"toRawJson":        toRawJSON,
	"mustToRawJson":    toRawJSON,
}

func toYAML(value any) (string, error) {
	data, err := yaml.Marshal(value)
	return strings.TrimSuffix(string(data), "\n"), err
}

func toPrettyYAML(value any) (string, error) {
	var b bytes.Buffer
	yamlEncoder := yamlv3.NewEncoder(&b)
	yamlEncoder.SetIndent(2)
	err := yamlEncoder.Encode(value)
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

func toTOML(value any) (string, error) {
	data, err := toml.Marshal(value)
	return string(data), err
}

func unmarshalYAML(data []byte, into any) error { return yaml.Unmarshal(data, into) }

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
