package builds

import (
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
)

func TestARecipesStepsSetTheDaemonsDefaults(t *testing.T) {
	user := func(name string) apis.BuildStep { return apis.BuildStep{Type: "USER", Args: []string{name}} }
	workdir := apis.BuildStep{Type: "WORKDIR", Args: []string{"app"}}
	tests := []struct {
		base          catalog.Template
		steps         []apis.BuildStep
		user, workdir string
	}{
		{catalog.Template{User: "ann", Workdir: "/src"}, nil, "ann", "/src"},
		{catalog.Template{User: "ann", Workdir: "/src"}, []apis.BuildStep{user("bob"), workdir}, "bob", "."},
		{catalog.Template{TemplateRef: "shared"}, []apis.BuildStep{user("bob")}, "bob", ""},
		{catalog.Template{}, []apis.BuildStep{user("root"), user("bob")}, "", ""},
		{catalog.Template{}, []apis.BuildStep{user("bob"), user("0:0")}, "0:0", ""},
	}
	for _, tt := range tests {
		entry := tt.base
		(&Recipe{Steps: tt.steps}).setDaemonDefaults(&entry)
		if entry.User != tt.user || entry.Workdir != tt.workdir {
			t.Errorf("%v: got the user %q and the workdir %q", tt.steps, entry.User, entry.Workdir)
		}
	}
}
