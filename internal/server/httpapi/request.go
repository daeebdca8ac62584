package httpapi

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// readBodyTimeout is how long a caller has to send a body.
const readBodyTimeout = 30 * time.Second

// readBody reads a request's body, within a size and a time.
func (c *call) readBody(maxSize int) ([]byte, error) {
	controller := http.NewResponseController(c.writer)
	_ = controller.SetReadDeadline(time.Now().Add(readBodyTimeout)) // Our server supports deadlines.
	data, err := io.ReadAll(http.MaxBytesReader(c.writer, c.Body, int64(maxSize)))
	if isTooLarge(err) {
		return nil, statusErrorf(http.StatusRequestEntityTooLarge,
			"the body is larger than the limit of %s", finding.FormatSize(maxSize))
	}
	if err != nil {
		return nil, badRequestf("reading the body: %v", err)
	}
	// If the deadline stayed, it would end the request's context while its sandbox starts.
	return data, controller.SetReadDeadline(time.Time{})
}

func isTooLarge(err error) bool {
	_, ok := errors.AsType[*http.MaxBytesError](err)
	return ok
}

// readObject reads a body that holds one object, as leniently as a file is read. An empty body gives a nil object.
func (c *call) readObject(maxSize int) (*document.Document, manifest.Object, error) {
	data, err := c.readBody(maxSize)
	if err != nil {
		return nil, nil, err
	}
	doc, findings := document.Read(document.Source{Name: "body", Data: data})
	if findings != nil {
		return nil, nil, findings.Err()
	}
	if doc.Root != nil && doc.Root.Kind != yaml.MappingNode {
		return nil, nil, badRequestf("the body must be a JSON object")
	}
	value, findings := doc.Value(doc.Root)
	object, _ := value.(manifest.Object)
	return doc, object, findings.Err()
}

// decodeBody reads a body into a struct. It refuses a key that the struct lacks, except on E2B's routes, whose
// clients send more keys with each release.
func decodeBody[T any](c *call, maxSize int) (T, error) {
	var body T
	doc, object, err := c.readObject(maxSize)
	if err != nil || object == nil {
		return body, err
	}
	if c.dialect != e2b {
		if err := checkKeys(doc, jsonKeys(reflect.TypeFor[T]())); err != nil {
			return body, err
		}
	}
	// The text itself is decoded where it can be, since it has each number as it was typed.
	data := []byte(doc.Text)
	if !json.Valid(data) {
		data = manifest.JSON(object)
	}
	err = json.Unmarshal(data, &body)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return body, badRequestf("%s cannot be this %s; /api/openapi.yaml has its type", wrong.Field, wrong.Value)
	}
	if err != nil {
		return body, badRequestf("reading the body: %v", err)
	}
	return body, nil
}

func jsonKeys(structType reflect.Type) []string {
	var keys []string
	for field := range structType.Fields() {
		key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		keys = append(keys, key)
	}
	return keys
}

// checkKeys ignores case, as encoding/json does.
func checkKeys(doc *document.Document, known []string) error {
	var findings finding.List
	for key := range document.Pairs(doc.Root) {
		if slices.ContainsFunc(known, func(name string) bool { return strings.EqualFold(name, key.Value) }) {
			continue
		}
		unknown := finding.Errorf("unknown-key", "unknown key %s", finding.Quote(key.Value)).
			At(doc.Of(key)).
			Hintf("%s", finding.Suggest(key.Value, known))
		findings = append(findings, unknown)
	}
	return findings.Err()
}

// looseString is a string that may be sent as a number or a boolean too. It stays as it was typed.
type looseString string

func (s *looseString) UnmarshalJSON(data []byte) error {
	// A string, a list, an object and null start with these characters.
	if bytes.ContainsAny(data[:1], `"[{n`) {
		return json.Unmarshal(data, (*string)(s))
	}
	*s = looseString(data)
	return nil
}

func stringMap(loose map[string]looseString) map[string]string {
	converted := make(map[string]string, len(loose))
	for key, value := range loose {
		converted[key] = string(value)
	}
	return converted
}
