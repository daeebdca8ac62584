package httpapi

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"reflect"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// body reads a request's body, within a size and a time.
func (c *call) body(most int) ([]byte, error) {
	control := http.NewResponseController(c.w)
	_ = control.SetReadDeadline(time.Now().Add(30 * time.Second)) // Our server supports it.
	data, err := io.ReadAll(http.MaxBytesReader(c.w, c.Body, int64(most)))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, fail(http.StatusRequestEntityTooLarge, "the body is larger than the limit of %s", finding.FormatSize(most))
	} else if err != nil {
		return nil, fail(http.StatusBadRequest, "reading the body: %v", err)
	}
	// Left in place, the deadline would end the request's context while its sandbox starts.
	return data, control.SetReadDeadline(time.Time{})
}

// object reads a body that holds one map, as leniently as a file. No body is an empty map.
func (c *call) object(most int) (*document.Document, manifest.Object, error) {
	data, err := c.body(most)
	if err != nil {
		return nil, nil, err
	}
	doc, findings := document.Read(document.Source{Name: "body", Data: data})
	if findings != nil {
		return nil, nil, findings.Err()
	}
	if doc.Root != nil && doc.Root.Kind != yaml.MappingNode {
		return nil, nil, fail(http.StatusBadRequest, "the body must be a JSON object")
	}
	value, findings := doc.Value(doc.Root)
	object, _ := value.(manifest.Object)
	return doc, object, findings.Err()
}

// decode reads a JSON object into a struct. Except on E2B's routes, whose clients send more with each
// release, a key that the struct lacks is refused.
func decode[T any](c *call, most int) (value T, err error) {
	doc, object, err := c.object(most)
	if err != nil || object == nil {
		return value, err
	}
	if dialectOf(c.Request) != e2b {
		if err := checkKeys(doc, reflect.TypeFor[T]()); err != nil {
			return value, err
		}
	}
	// The text itself is decoded where it can be, since it has each number as it was typed.
	data := []byte(doc.Text)
	if !json.Valid(data) {
		data = manifest.JSON(object)
	}
	err = json.Unmarshal(data, &value)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return value, fail(http.StatusBadRequest, "%s cannot be this %s; /api/openapi.yaml has its type", wrong.Field, wrong.Value)
	} else if err != nil {
		return value, fail(http.StatusBadRequest, "reading the body: %v", err)
	}
	return value, nil
}

func checkKeys(doc *document.Document, t reflect.Type) error {
	var known []string
	for field := range t.Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		known = append(known, name)
	}
	var findings finding.List
	for key := range document.Pairs(doc.Root) {
		if nearest, _ := finding.Nearest(key.Value, known); !strings.EqualFold(nearest[0], key.Value) {
			findings = append(findings, finding.Errorf("unknown-key", "unknown key %s", finding.Quote(key.Value)).At(doc.Of(key)).Hintf("%s", finding.Suggest(key.Value, known)))
		}
	}
	return findings.Err()
}

// text is a string that may be sent as a number or a boolean, and stays as it was typed.
type text string

func (t *text) UnmarshalJSON(data []byte) error {
	if bytes.ContainsAny(data[:1], `"[{n`) {
		return json.Unmarshal(data, (*string)(t))
	}
	*t = text(data)
	return nil
}

func plain(texts map[string]text) map[string]string {
	strings := make(map[string]string, len(texts))
	for key, value := range texts {
		strings[key] = string(value)
	}
	return strings
}

// number reads a parameter of the query that is a whole number of 0 or more.
func (c *call) number(name string, fallback int) (int, error) {
	typed := c.URL.Query().Get(name)
	if typed == "" {
		return fallback, nil
	}
	n, err := strconv.Atoi(typed)
	if err != nil || n < 0 {
		return 0, fail(http.StatusBadRequest, "%s must be a whole number of 0 or more, not %s", name, finding.Quote(typed))
	}
	return n, nil
}

func cannotHonour(field, why string) error {
	return finding.Errorf("unsupported", "%s cannot be honoured", field).Hintf("%s", why).List().Err()
}
