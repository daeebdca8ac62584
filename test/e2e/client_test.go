//go:build e2e

package e2e

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/core/manifest"
	. "helm-sandbox/test/harness"
)

// The keys: an admin and a user of team blue, and a user of team red.
const (
	rootKey = "e2b_0000000000000000000000000000000000000001"
	annKey  = "e2b_0000000000000000000000000000000000000002"
	bobKey  = "e2b_0000000000000000000000000000000000000003"
)

var keysFile = fmt.Sprintf(`- {key: %s, user: root, team: blue, admin: true}
- {key: %s, user: ann, team: blue}
- {key: %s, user: bob, team: red}`, rootKey, annKey, bobKey)

// endpoint is the URL of the API.
type endpoint string

// replicas puts the keys in force, and returns each server's endpoint.
func replicas(t testing.TB) (all []endpoint) {
	t.Helper()
	secret := manifest.Object{
		"apiVersion": "v1",
		"kind":       "Secret",
		"metadata":   manifest.Object{"name": "helm-sandbox-keys"},
		"stringData": manifest.Object{"keys.yaml": keysFile},
	}
	cluster.Send(string(manifest.JSON(secret)), "apply", "-n", System).OK(t)
	everyServer(t, "helm_sandbox_keys_valid 1")
	for _, pod := range cluster.Pods(t, System, servers) {
		e := endpoint("http://" + pod.Status.PodIP + ":10000")
		if os.Getenv("E2E_LAB") == "" {
			e = forwardPort(t, pod.Name)
		}
		Eventually(t, func() error {
			return Want(e.call(t, bobKey, "GET /templates", "").status == http.StatusOK, "the keys are not in force")
		})
		all = append(all, e)
	}
	t.Cleanup(func() { cluster.Kubectl("delete", "configmaps", "-n", System, "-l", "helm-sandbox/team-template") })
	return all
}

func forwardPort(t testing.TB, pod string) endpoint {
	kubectl := filepath.Join(Tools(), "kubectl")
	cmd := exec.CommandContext(t.Context(), kubectl, "port-forward", "-n", System, pod, ":10000")
	out, err := cmd.StdoutPipe()
	Must(t, err)
	Must(t, cmd.Start())
	line, err := bufio.NewReader(out).ReadString('\n')
	Must(t, err)
	go func() { _, _ = io.Copy(io.Discard, out) }()
	return endpoint("http://" + strings.Fields(line)[2])
}

// direct ignores any proxy in the environment.
var direct = &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 50}}

type answer struct {
	status int
	header http.Header
	body   string
}

// try sends a request such as "GET /templates". Headers come in pairs.
func (e endpoint) try(t testing.TB, key, route, body string, headers ...string) (answer, error) {
	method, path, _ := strings.Cut(route, " ")
	request, err := http.NewRequestWithContext(t.Context(), method, string(e)+path, strings.NewReader(body))
	if err != nil {
		return answer{}, err
	}
	headers = append(headers, "X-API-Key", key)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	response, err := direct.Do(request)
	if err != nil {
		return answer{}, err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	return answer{response.StatusCode, response.Header, string(text)}, err
}

// call is try that also holds the reply to the OpenAPI files, and to never showing a key.
func (e endpoint) call(t testing.TB, key, route, body string, headers ...string) answer {
	t.Helper()
	a, err := e.try(t, key, route, body, headers...)
	if err != nil {
		t.Errorf("%s: %v", route, err)
	}
	if strings.Contains(a.body, "e2b_0000") {
		t.Errorf("%s shows a key: %s", route, a.body)
	}
	for _, doc := range specs() {
		if err := conforms(doc, route, a); err != nil {
			t.Errorf("%s breaks the schema of %s: %v\n%s", route, doc.Info.Title, err, a.body)
		}
	}
	return a
}

// specs are ours and, where CORPUS names them, E2B's and Sandbox0's.
var specs = sync.OnceValue(func() (docs []*openapi3.T) {
	paths := []string{Path("internal", "server", "httpapi", "openapi.yaml")}
	if corpus := os.Getenv("CORPUS"); corpus != "" {
		theirs, _ := filepath.Glob(filepath.Join(corpus, "corpus", "api", "*.openapi.y*ml"))
		paths = append(paths, theirs...)
		if len(theirs) != 2 {
			panic("CORPUS lacks the two OpenAPI files")
		}
	}
	for _, path := range paths {
		doc, err := openapi3.NewLoader().LoadFromFile(path)
		if err != nil {
			panic(err)
		}
		docs = append(docs, doc)
	}
	return docs
})

var parameter = regexp.MustCompile(`\{\w+\}`)

func conforms(doc *openapi3.T, route string, a answer) error {
	method, path, _ := strings.Cut(route, " ")
	path, _, _ = strings.Cut(strings.TrimPrefix(path, "/e2b/v1"), "?")
	for _, pattern := range doc.Paths.InMatchingOrder() {
		operation := doc.Paths.Value(pattern).GetOperation(method)
		if operation == nil || !regexp.MustCompile("^"+parameter.ReplaceAllString(pattern, "[^/]+")+"$").MatchString(path) {
			continue
		}
		response := operation.Responses.Value(strconv.Itoa(a.status))
		if response == nil && a.status < http.StatusBadRequest {
			return fmt.Errorf("it has no status %d", a.status)
		}
		if response == nil {
			response = operation.Responses.Default()
		}
		if response == nil || response.Value.Content.Get("application/json") == nil {
			return nil
		}
		var value any
		if err := json.Unmarshal([]byte(a.body), &value); err != nil {
			return err
		}
		return response.Value.Content.Get("application/json").Schema.Value.VisitJSON(value)
	}
	return nil
}

// is fails the test unless the answer has a status, and says each of the words.
func (a answer) is(t testing.TB, status int, words ...string) answer {
	t.Helper()
	if a.status != status {
		t.Fatalf("want %d, got %d: %s", status, a.status, a.body)
	}
	Contains(t, a.body, words...)
	return a
}

// text returns the value at a dotted path of the body.
func (a answer) text(path string) string {
	var value any
	_ = json.Unmarshal([]byte(a.body), &value)
	return fmt.Sprint(manifest.At(value, strings.Split(path, ".")))
}

// node runs one of the scripts in clients, which drive the API with other people's programs.
func node(t testing.TB, e endpoint, script string, env ...string) {
	t.Helper()
	env = append(env,
		"E2B_API_URL="+string(e), "E2B_SANDBOX_URL="+string(e), "E2B_DOMAIN=localhost",
		"NO_UPDATE_NOTIFIER=1", "HOME="+t.TempDir(), "NO_PROXY=*", "no_proxy=*",
		"E2B_API_KEY="+annKey, "ADMIN_KEY="+rootKey, "OTHER_KEY="+bobKey)
	t.Log(Command{Dir: "clients", Env: env}.Run("node", script).OK(t))
}

func gone(t testing.TB, selector string) {
	t.Helper()
	Eventually(t, func() error {
		list, err := cluster.AppsV1().ReplicaSets(Sandboxes).List(t.Context(), metav1.ListOptions{LabelSelector: selector})
		Must(t, err)
		return Want(len(list.Items) == 0, "%d of %s are left", len(list.Items), selector)
	})
}
