package cli

import (
	"net/http"
	"net/http/cgi"
	"net/http/httptest"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"sigs.k8s.io/yaml"

	"helm-sandbox/internal/manifest"
	"helm-sandbox/internal/version"
	. "helm-sandbox/test/harness"
)

// serveRepository serves the work tree as a git repository, and returns its URL.
func serveRepository(t *testing.T) string {
	root := t.TempDir()
	git := Command{Env: []string{"GIT_DIR=" + filepath.Join(root, "helm-sandbox.git")}}
	git.Run("git", "init", "--bare").OK(t)
	git.Dir, git.Env = Path(), append(git.Env, "GIT_WORK_TREE="+Path())
	git.Run("git", "add", "-A").OK(t)
	git.Run("git", "-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-m", "test").OK(t)
	programs := strings.TrimSpace(Command{}.Run("git", "--exec-path").OK(t))
	server := httptest.NewServer(http.Handler(&cgi.Handler{
		Path: filepath.Join(programs, "git-http-backend"), Env: []string{"GIT_PROJECT_ROOT=" + root, "GIT_HTTP_EXPORT_ALL=1"},
	}))
	t.Cleanup(server.Close)
	return server.URL + "/helm-sandbox.git"
}

func TestThePluginInstallsOnBothHelms(t *testing.T) {
	Command{Dir: Path()}.Run("make", "dist").OK(t)
	name := "sandbox-" + version.Number + "-" + runtime.GOOS + "-" + runtime.GOARCH
	archive, unpacked, url := Path("dist", name+".tgz"), t.TempDir(), serveRepository(t)
	Command{}.Run("tar", "-xzf", archive, "-C", unpacked).OK(t)
	for title, c := range map[string][]string{
		"4 from git": {"helm", url, "--verify=false"}, "4 from the archive": {"helm", archive, "--verify=false"},
		"3 from git": {"helm3", url}, "3 from the archive": {"helm3", filepath.Join(unpacked, "sandbox")},
	} {
		t.Run(title, func(t *testing.T) {
			home := filepath.Join(t.TempDir(), "a home")
			helm := func(args ...string) string {
				env := []string{"HELM_DATA_HOME=" + home, "HELM_CACHE_HOME=" + t.TempDir(), "HELM_PLUGINS=" + filepath.Join(home, "plugins")}
				return Command{Dir: t.TempDir(), Env: env}.Run(filepath.Join(Tools(), c[0]), args...).OK(t)
			}
			helm(append([]string{"plugin", "install"}, c[1:]...)...)
			Contains(t, helm("sandbox", "render", "python", "-n", "team", "--arg", "$HOME x"), "namespace: team", `"$HOME x"`)
			Contains(t, helm("__complete", "sandbox", "render", ""), "python")
			Contains(t, helm("sandbox", "--help"), "helm sandbox [command]")
		})
	}
}

func TestAPluginThatWasNotBuiltSaysSo(t *testing.T) {
	Command{Env: []string{"HELM_PLUGIN_DIR=" + t.TempDir()}}.Run("sh", Path("hack", "plugin-run")).Refused(t, "helm plugin update sandbox")
}

func TestVersionsAgree(t *testing.T) {
	Contains(t, Read(t, Path("plugin.yaml")), "\nversion: "+version.Number+"\n")
	Contains(t, Read(t, Path("charts", "helm-sandbox", "Chart.yaml")), "\nversion: "+version.Number+"\nappVersion: "+version.Number+"\n")
}

func TestValuesAndFunctionsBehaveAsInHelm(t *testing.T) {
	const template = `apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: box
  annotations:
    all: {{ toJson .Values | quote }}
    kinds: {{ list (kindOf .Values.n1) (kindOf .Values.set) (kindOf .Values.text) (kindOf .Values.on1) | join " " }}
    big: "{{ .Values.big }} {{ .Values.absent }}"
    yaml: {{ toYaml .Values.map | quote }}
    pretty: {{ toYamlPretty .Values.list | quote }}
    toml: {{ toToml .Values.map | quote }}
    parsed: {{ list (fromYaml "a: no") (fromJsonArray "[1]") (fromToml "a = 1") (fromYamlArray "[b]") | toJson | quote }}
    tpl: {{ tpl .Values.snippet . | quote }}
spec:
  selector: {matchLabels: {a: b}}
  template: {metadata: {labels: {a: b}}, spec: {containers: [{name: sandbox, image: "a:1"}]}}
`
	dir := Folder(t, map[string]string{
		"Chart.yaml": "apiVersion: v2\nname: a\nversion: 1.0.0", "templates/a.yaml": template,
		"values.yaml": "n1: 1\nbig: 12345678\non1: yes\noctal: 0755\nmap: &m {a: 1, b: {c: x}}\ncopy: {<<: *m}\nlist: [1, 2]\ngone: 1\nsnippet: '{{ .Values.n1 }}!'",
		"more.yaml":   "map: {b: {d: z}}\nlist: [{k: [3]}]\ngone: null",
	})
	flags := []string{"-f", filepath.Join(dir, "more.yaml"), "--set", `set=2,map.e[0]=a\,b`, "--set-string", "text=3"}
	annotations := func(text string) manifest.Object {
		var object manifest.Object
		Must(t, yaml.Unmarshal([]byte(text), &object))
		delete(manifest.Map(object, "metadata", "annotations"), "sandbox-data")
		return manifest.Map(object, "metadata", "annotations")
	}
	want := Command{}.Run(filepath.Join(Tools(), "helm3"), append([]string{"template", dir}, flags...)...).OK(t)
	got := Command{}.Run(Plugin(), append([]string{"render", "python", "--config", dir, "--sandbox-template", filepath.Join(dir, "templates/a.yaml")}, flags...)...).OK(t)
	if diff := cmp.Diff(annotations(want), annotations(got)); diff != "" {
		t.Errorf("-helm +ours:\n%s", diff)
	}
}
