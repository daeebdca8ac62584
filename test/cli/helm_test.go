package cli

import (
	"net/http/cgi"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/yaml"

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
	server := httptest.NewServer(&cgi.Handler{
		Path: filepath.Join(programs, "git-http-backend"),
		Env:  []string{"GIT_PROJECT_ROOT=" + root, "GIT_HTTP_EXPORT_ALL=1"},
	})
	t.Cleanup(server.Close)
	return server.URL + "/helm-sandbox.git"
}

// helmVersions gives the version of each Helm that hack/tools fetches.
var helmVersions = map[string]string{"helm3.14": "v3.14", "helm3.17": "v3.17", "helm3": "v3.19", "helm": "v4."}

// helmUser runs one Helm in a home of its own.
type helmUser struct {
	program string
	command Command
}

// newHelmUser makes a home whose path holds a space, and which already has a plugin named "neighbour".
func newHelmUser(t *testing.T, program string) helmUser {
	root := Folder(t, map[string]string{
		"a home/plugins/neighbour/plugin.yaml": "name: neighbour\nversion: 1.0.0\ncommand: echo the neighbour ran",
	})
	env := []string{
		"HELM_DATA_HOME=" + filepath.Join(root, "a home"),
		"HELM_PLUGINS=" + filepath.Join(root, "a home", "plugins"),
		"HELM_CACHE_HOME=" + filepath.Join(root, "a cache"),
	}
	helm := helmUser{program: filepath.Join(Tools(), program), command: Command{Dir: t.TempDir(), Env: env}}
	Contains(t, helm.run("version", "--short").OK(t), helmVersions[program])
	return helm
}

func (h helmUser) run(args ...string) Result { return h.command.Run(h.program, args...) }

// makeArchive runs "make dist", and returns the archive and the plugin's folder as unpacked from it.
func makeArchive(t *testing.T) (archive, folder string) {
	Command{Dir: Path()}.Run("make", "dist").OK(t)
	archive = Path("dist", "sandbox-"+pluginVersion(t)+"-"+runtime.GOOS+"-"+runtime.GOARCH+".tgz")
	downloads := filepath.Join(t.TempDir(), "my downloads")
	Must(t, os.Mkdir(downloads, 0o750))
	Command{}.Run("tar", "-xzf", archive, "-C", downloads).OK(t)
	return archive, filepath.Join(downloads, "sandbox")
}

func pluginVersion(t *testing.T) string {
	var plugin struct {
		Version string `json:"version"`
	}
	Must(t, yaml.Unmarshal([]byte(Read(t, Path("plugin.yaml"))), &plugin))
	return plugin.Version
}

func TestThePluginInstallsRunsAndUninstallsOnEveryHelm(t *testing.T) {
	archive, folder := makeArchive(t)
	cases := []struct {
		name, helm string
		source     []string
	}{
		{"3.14 from the archive", "helm3.14", []string{folder}},
		{"3.17 from the archive", "helm3.17", []string{folder}},
		{"3.19 from the archive", "helm3", []string{folder}},
		{"4 from the archive", "helm", []string{archive, "--verify=false"}},
		// An install from git compiles the program, so only one Helm does it.
		{"4 from git", "helm", []string{serveRepository(t), "--verify=false"}},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			helm := newHelmUser(t, c.helm)
			helm.run(append([]string{"plugin", "install"}, c.source...)...).OK(t)
			Contains(t, helm.run("plugin", "list").OK(t), "\nsandbox", "\nneighbour")
			Contains(t, helm.run("neighbour").OK(t), "the neighbour ran")
			Contains(t, helm.run("sandbox", "render", "python", "-n", "team").OK(t), "namespace: team")
			Contains(t, helm.run("sandbox", "--help").OK(t), "helm sandbox [command]")
			checkCompletion(t, helm)

			helm.run("plugin", "uninstall", "sandbox").OK(t)
			helm.run("sandbox", "--help").Refused(t, `unknown command "sandbox"`)
			Contains(t, helm.run("neighbour").OK(t), "the neighbour ran")
		})
	}
}

// checkCompletion fails the test unless Helm offers the program's own completions, and nothing else.
func checkCompletion(t *testing.T, helm helmUser) {
	t.Helper()
	want := Command{Dir: helm.command.Dir}.Run(Plugin(), "__complete", "render", "").OK(t)
	Contains(t, want, "python")
	got := helm.run("__complete", "sandbox", "render", "").OK(t)
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-the program's completions +Helm's:\n%s", diff)
	}
}

// pluginFolder copies the plugin's manifest and scripts, without the program or its source.
func pluginFolder(t *testing.T) string {
	files := map[string]string{}
	for _, name := range []string{"plugin.yaml", "hack/plugin-run", "hack/plugin-install"} {
		files["a plugin/"+name] = Read(t, Path(name))
	}
	return filepath.Join(Folder(t, files), "a plugin")
}

func TestArgumentsAndExitCodesPassThroughEveryHelmUnchanged(t *testing.T) {
	// This program takes the place of ours, to show the exact bytes that it is given.
	const echo = "#!/bin/sh\nprintf '%s\\0' \"$@\"\nexit 42\n"
	// No argument is empty, because Helm itself drops an empty one, and the one after it.
	args := []string{
		"two  words", " ", "$HOME", "${HELM_PLUGIN_DIR}", "$(id)", "`id`", "*", "a;b", `'"\`,
		"line\nbreak\t", "é\xff", "--arg=a b", "--", "-x",
	}
	folder := pluginFolder(t)
	Must(t, os.Mkdir(filepath.Join(folder, "bin"), 0o750))
	script := filepath.Join(folder, "bin", "helm-sandbox")
	Must(t, os.WriteFile(script, []byte(echo), 0o600))
	Command{}.Run("chmod", "+x", script).OK(t)
	for program := range helmVersions {
		t.Run(program, func(t *testing.T) {
			helm := newHelmUser(t, program)
			helm.run("plugin", "install", folder).OK(t)
			result := helm.run(append([]string{"sandbox"}, args...)...)
			got := strings.Split(strings.TrimSuffix(result.Stdout, "\x00"), "\x00")
			if diff := cmp.Diff(args, got); diff != "" {
				t.Errorf("-sent +received:\n%s", diff)
			}
			if result.Code != 42 {
				t.Errorf("want the exit code 42, got: %s", result)
			}
		})
	}
}

func TestAPluginThatWasNotBuiltSaysSo(t *testing.T) {
	helm := newHelmUser(t, "helm")
	helm.run("plugin", "install", pluginFolder(t)).OK(t)
	helm.run("sandbox", "render", "python").Refused(t, "helm plugin update sandbox")
}

func TestVersionsAgree(t *testing.T) {
	version := pluginVersion(t)
	Contains(t, Command{}.Run(Plugin(), "version").OK(t), version)
	chart := Read(t, Path("charts", "helm-sandbox", "Chart.yaml"))
	Contains(t, chart, "\nversion: "+version+"\nappVersion: "+version+"\n")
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
    parsedMaps: {{ list (fromYaml "a: no") (fromToml "a = 1") | toJson | quote }}
    parsedLists: {{ list (fromJsonArray "[1]") (fromYamlArray "[b]") | toJson | quote }}
    tpl: {{ tpl .Values.snippet . | quote }}
spec:
  selector: {matchLabels: {a: b}}
  template: {metadata: {labels: {a: b}}, spec: {containers: [{name: sandbox, image: "a:1"}]}}
`
	const values = `n1: 1
big: 12345678
on1: yes
octal: 0755
map: &m {a: 1, b: {c: x}}
copy: {<<: *m}
list: [1, 2]
gone: 1
snippet: '{{ .Values.n1 }}!'`
	dir := Folder(t, map[string]string{
		"Chart.yaml":       "apiVersion: v2\nname: a\nversion: 1.0.0",
		"templates/a.yaml": template,
		"values.yaml":      values,
		"more.yaml":        "map: {b: {d: z}}\nlist: [{k: [3]}]\ngone: null",
	})
	flags := []string{"-f", filepath.Join(dir, "more.yaml"), "--set", `set=2,map.e[0]=a\,b`, "--set-string", "text=3"}
	annotations := func(program string, args ...string) map[string]string {
		var object metav1.PartialObjectMetadata
		text := Command{}.Run(program, append(args, flags...)...).OK(t)
		Must(t, yaml.Unmarshal([]byte(text), &object))
		delete(object.Annotations, "sandbox-data")
		return object.Annotations
	}
	templateFile := filepath.Join(dir, "templates", "a.yaml")
	want := annotations(filepath.Join(Tools(), "helm3"), "template", dir)
	got := annotations(Plugin(), "render", "python", "--config", dir, "--sandbox-template", templateFile)
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-helm +ours:\n%s", diff)
	}
}
