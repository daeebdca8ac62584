// Package imagebuild is what runs in a build's pod. The stages "fetch" and "push" have the registry's
// credentials and run nothing of the team's; "run", between them, drives Buildah and has none.
package imagebuild

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"helm-sandbox/internal/apis"
)

// stage is one container's work.
type stage struct {
	apis.BuildPlan
	*journal
	image string
}

// Main runs one stage, and returns the exit code.
func Main(args []string) int {
	s := &stage{journal: &journal{out: os.Stdout, step: "base"}}
	run := map[string]func(context.Context) error{"fetch": s.fetch, "run": s.run, "push": s.push}[strings.Join(args, " ")]
	if run == nil {
		fmt.Fprintln(os.Stderr, "usage: sandbox-build fetch | run | push")
		return 2
	}
	data, err := os.ReadFile(filepath.Join(apis.BuildPlanDir, apis.KeyBuildPlan))
	if err == nil {
		err = json.Unmarshal(data, &s.BuildPlan)
	}
	if err == nil {
		ctx, cancel := context.WithTimeout(context.Background(), s.Timeout)
		defer cancel()
		if err = run(ctx); err != nil && ctx.Err() != nil {
			err = fmt.Errorf("the build took longer than build.timeout, %s", s.Timeout)
		}
	}
	result, code := apis.BuildResult{Image: s.image}, 0
	if err != nil {
		s.fail(err)
		result, code = apis.BuildResult{Step: s.step, Error: clip(err.Error(), 500)}, 1
	}
	data, _ = json.Marshal(result) // It is plain text.
	if err := os.WriteFile("/dev/termination-log", data, 0o600); err != nil {
		s.fail(err)
		return 1
	}
	return code
}
