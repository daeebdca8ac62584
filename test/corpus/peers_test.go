//go:build corpus

package corpus

import (
	"cmp"
	"encoding/json"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/yaml"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	. "helm-sandbox/test/harness"
)

// causes are the files that cannot be imported alone, by a part of their name.
var causes = map[string]string{
	"template-python":            "placeholder",
	"template-volumeclaim":       "placeholder",
	"warmpool-keda":              "placeholder",
	"warmpool-python":            "placeholder",
	"managed-agents":             "placeholder",
	"warmpool-quickstart":        "none of the files holds",
	"doc-sandboxset-templateref": "none of the files holds",
	"doc-template-proposal":      "12:3: error: not valid YAML",
}

var mend = strings.NewReplacer(
	"<DOCKER_IMAGE_URL>", "a:1",
	"${MANAGED_AGENT_TEMPLATE_MAIN_IMAGE}", "a:1",
	"${MANAGED_AGENT_TEMPLATE_ID}", "a",
	"${SANDBOX_TEMPLATE_NAME}", "a",
	"    name: some-checkpoint\n", "",
	"    name: some-template\n", "",
	"    kind: otherTemplateKind \n", "",
)

// source is what the peers' files say of their pods.
type source struct {
	Spec struct {
		PodTemplate, Template *corev1.PodTemplateSpec
		VolumeClaimTemplates  []corev1.PersistentVolumeClaim
		EnvVars               map[string]string
		WarmProcesses         []struct{ Command []string }
		MainContainer         struct {
			Image     string
			Env       []corev1.EnvVar
			Resources struct{ CPU, Memory string }
		}
	}
}

func TestEveryPeerFileImportsOrSaysWhyNot(t *testing.T) {
	cluster := apiServer(t)
	for _, path := range files(t, "corpus/peers/*") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			text := Read(t, path)
			for part, cause := range causes {
				if strings.Contains(path, part) {
					plugin("import", path).Refused(t, cause)
					if mend.Replace(text) == text || strings.Contains(path, "warmpool") {
						return
					}
				}
			}
			text = mend.Replace(text)
			imported := Command{Stdin: text}.Run(Plugin(), "import", "-").OK(t)
			dir := Folder(t, map[string]string{"templates.json": imported})
			plugin("lint", dir).OK(t)
			var entries []catalog.Template
			Must(t, json.Unmarshal([]byte(Read(t, filepath.Join(dir, "templates.json"))), &entries))
			rendered := plugin("render", entries[0].Name, "--config", dir, "-n", Sandboxes).OK(t)
			cluster.Send(rendered, "create", "--dry-run=server", "--validate=strict").OK(t)
			var (
				rs   appsv1.ReplicaSet
				from source
			)
			Must(t, yaml.Unmarshal([]byte(rendered), &rs))
			Must(t, yaml.Unmarshal([]byte(text), &from))
			carried(t, &from, &rs.Spec.Template.Spec)
		})
	}
}

func carried(t *testing.T, from *source, got *corev1.PodSpec) {
	text := func(value any) string {
		data, err := json.Marshal(value)
		Must(t, err)
		return string(data)
	}
	// members returns each "name":"quantity" of a list of resources.
	members := func(resources corev1.ResourceList) []string {
		return strings.Split(strings.Trim(strings.TrimSuffix(text(resources), "null"), "{}"), ",")
	}
	pod := cmp.Or(from.Spec.PodTemplate, from.Spec.Template)
	if pod == nil {
		main := from.Spec.MainContainer
		ours := got.Containers[0]
		Contains(t, text(ours),
			`"image":`+text(main.Image), `"cpu":`+text(main.Resources.CPU), `"memory":`+text(main.Resources.Memory))
		for name, value := range from.Spec.EnvVars {
			main.Env = append(main.Env, corev1.EnvVar{Name: name, Value: value})
		}
		for _, variable := range main.Env {
			Contains(t, text(ours.Env), text(variable))
		}
		for _, p := range from.Spec.WarmProcesses {
			Contains(t, ours.Env[len(ours.Env)-1].Value, text(p.Command))
		}
		return
	}
	essence := func(c corev1.Container) string {
		return text([]any{c.Image, slices.Concat(c.Command, c.Args), c.VolumeMounts})
	}
	isFence := func(c corev1.Container) bool { return c.Name == apis.FenceContainerName }
	ours := slices.DeleteFunc(slices.Concat(got.InitContainers, got.Containers), isFence)
	for i, c := range slices.Concat(pod.Spec.InitContainers, pod.Spec.Containers) {
		Contains(t, essence(ours[i]), essence(c))
		for _, variable := range c.Env {
			Contains(t, text(ours[i].Env), text(variable))
		}
		Contains(t, text(ours[i].Resources.Requests), members(c.Resources.Requests)...)
		Contains(t, text(ours[i].Resources.Limits), members(c.Resources.Limits)...)
	}
	for _, volume := range pod.Spec.Volumes {
		Contains(t, text(got.Volumes), text(volume))
	}
	for _, claim := range from.Spec.VolumeClaimTemplates {
		Contains(t, text(got.Volumes), `"claimName":"`+claim.Name+"-")
	}
	Contains(t, text(got.RuntimeClassName), text(pod.Spec.RuntimeClassName))
}

func TestPoolsArePairedAcrossFiles(t *testing.T) {
	peer := func(part string) string { return files(t, "corpus/peers/*"+part+"*")[0] }
	Contains(t, plugin("import", peer("warmpool-quickstart"), peer("template-quickstart")).OK(t), `"size": 1`)
	template := mend.Replace(Read(t, peer("doc-template-proposal")))
	imported := Command{Stdin: template}.Run(Plugin(), "import", peer("templateref"), "-").OK(t)
	dir := Folder(t, map[string]string{"templates.json": imported})
	plugin("lint", dir).OK(t)
	Contains(t, Read(t, filepath.Join(dir, "templates.json")), `"subsets"`, `"size": 10`, "subset-b")
}
