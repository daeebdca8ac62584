package harness

import (
	"fmt"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/config"
)

// Excess is an input that goes past one limit.
type Excess struct {
	Name, Says string
	// Files is a folder, in which Config names the configuration.
	Files  map[string]string
	Config string
	Stub   string
}

// PastTheLimits returns an input for each limit that docs/configuration.md lists.
func PastTheLimits() []Excess {
	const good = `{"name": "a", "image": "a:1", "description": "A"}`
	folder := func(name, says, file, text string) Excess {
		files := map[string]string{"templates.json": good}
		files[file] = text
		return Excess{Name: name, Says: says, Files: files, Config: ".", Stub: Stub("box", "template=a")}
	}
	bomb := "a0: &a0 [x, x, x, x, x, x, x, x, x]\n"
	for i := 1; i < 12; i++ {
		bomb += fmt.Sprintf("a%d: &a%d [%s]\n", i, i, strings.Repeat(fmt.Sprintf("*a%d, ", i-1), 9))
	}
	request := folder("request", "limit of 256 KiB", "templates.json", good)
	request.Stub = Stub("box", "template=a", "cmd="+strings.Repeat("x", 257<<10))
	configMap := folder("ConfigMap", "limit of 1 MiB", "cm.yaml",
		"kind: ConfigMap\ndata:\n  config-templates: '["+strings.Repeat(" ", 1<<20)+"]'\n")
	configMap.Config = "cm.yaml"
	const rule = "package sandbox.admission\ndeny contains \"never\" if "
	template := string(config.Default().SandboxTemplate.Data)
	return []Excess{
		request, configMap,
		folder("catalogue", "limit of 16 MiB", "templates.json", "["+strings.Repeat(good+",", 400000)+"]"),
		folder("nesting", "limit of 100", "values.yaml", "a: "+strings.Repeat("[", 5000)+strings.Repeat("]", 5000)),
		folder("alias bomb", "aliases expand past the limit", "values.yaml", bomb),
		folder("ReplicaSet", "limit of 1 MiB", "sandbox.yaml", template+"{{ range 999999 }}\n# some text{{ end }}"),
		folder("runaway rule", "limit of 2s", "policies/slow.rego",
			rule+"{ r := numbers.range(1, 9999); some a in r; some b in r; a + b < 0 }"),
		folder("greedy rule", "limit of 100000", "policies/big.rego", rule+"count(numbers.range(1, 1e10)) > 0"),
		folder("runaway loop", "limit of 2s", "sandbox.yaml", template+"{{ range 99999999999 }}{{ end }}"),
	}
}

// GreedyConfig returns a short configuration whose rule asks for 10 GB in one call, which no deadline can interrupt.
func GreedyConfig() map[string]string {
	return map[string]string{
		apis.KeyTemplates: `[{"name": "a", "image": "a:1", "description": "A"}]`,
		"greedy.rego": `package sandbox.template
s := sprintf("%999999d", [1])
deny contains "x" if concat(s, ["" | some _ in numbers.range(1, 9999)]) == ""`,
	}
}
