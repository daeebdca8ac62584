package harness

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"sync"

	"github.com/getkin/kin-openapi/openapi3"

	"helm-sandbox/internal/apis"
)

// ExternalDaemon stands in for E2B's own daemon. It serves /health, /init and /envs, and obeys anyone until an /init
// has given it a token. It shows the default user and folder among the variables, as USER and PWD.
type ExternalDaemon struct {
	*http.Server

	mu        sync.Mutex
	token     string
	variables map[string]string
}

// NewExternalDaemon returns one that nobody has initialised.
func NewExternalDaemon() *ExternalDaemon {
	d := &ExternalDaemon{variables: map[string]string{}}
	mux := http.NewServeMux()
	mux.HandleFunc("GET "+apis.EnvdHealthPath, func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusNoContent)
	})
	mux.HandleFunc("POST "+apis.EnvdInitPath, d.withToken(d.init))
	mux.HandleFunc("GET "+apis.EnvdEnvsPath, d.withToken(func(w http.ResponseWriter, _ *http.Request) {
		_ = json.NewEncoder(w).Encode(d.variables) // The caller may have left.
	}))
	d.Server = &http.Server{Handler: mux}
	return d
}

func (d *ExternalDaemon) withToken(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		d.mu.Lock()
		defer d.mu.Unlock()
		if d.token != "" && r.Header.Get(apis.EnvdTokenHeader) != d.token {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		next(w, r)
	}
}

func (d *ExternalDaemon) init(w http.ResponseWriter, r *http.Request) {
	var request struct {
		AccessToken    string            `json:"accessToken"`
		EnvVars        map[string]string `json:"envVars"`
		DefaultUser    string            `json:"defaultUser"`
		DefaultWorkdir string            `json:"defaultWorkdir"`
	}
	body, _ := io.ReadAll(r.Body) // A part of the body is not valid JSON.
	err := json.Unmarshal(body, &request)
	if err == nil {
		err = conformsToInit(body)
	}
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	d.token = request.AccessToken
	maps.Copy(d.variables, request.EnvVars)
	for name, value := range map[string]string{"USER": request.DefaultUser, "PWD": request.DefaultWorkdir} {
		if value != "" {
			d.variables[name] = value
		}
	}
	w.WriteHeader(http.StatusNoContent)
}

// initSchema is that of /init's body in the corpus's envd.yaml, or nil without CORPUS.
var initSchema = sync.OnceValue(func() *openapi3.Schema {
	corpus := os.Getenv("CORPUS")
	if corpus == "" {
		return nil
	}
	spec, err := openapi3.NewLoader().LoadFromFile(filepath.Join(corpus, "corpus", "api", "envd", "envd.yaml"))
	if err != nil {
		panic(err)
	}
	operation := spec.Paths.Value(apis.EnvdInitPath).Post
	if operation.Responses.Status(http.StatusNoContent) == nil {
		panic("envd.yaml no longer answers /init as the stand-in does")
	}
	schema := operation.RequestBody.Value.Content.Get("application/json").Schema.Value
	schema.AdditionalProperties.Has = new(false)
	return schema
})

func conformsToInit(body []byte) error {
	schema := initSchema()
	if schema == nil {
		return nil
	}
	var value any
	if err := json.Unmarshal(body, &value); err != nil {
		return err
	}
	if err := schema.VisitJSON(value); err != nil {
		return fmt.Errorf("the body breaks envd.yaml: %w", err)
	}
	return nil
}
