// Package imagebuild builds a team's image inside a build's pod, as the program sandbox-build.
//
// A build has three stages, each in a container of its own. The stages "fetch" and "push" have the registry's
// credentials, and run none of the team's code. Between them, "run" drives Buildah and has no credentials.
package imagebuild

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/registry"
)

const (
	exitOK      = 0
	exitFailure = 1
	exitUsage   = 2
)

// What the log and the result call the parts of a build that come before and after the numbered steps.
const (
	stepBase     = "base"
	stepFinalize = "finalize"
)

// maxResultErrorBytes keeps the result well within the size of a termination message.
const maxResultErrorBytes = 500

// paths are where a stage finds its inputs and leaves its outputs.
type paths struct {
	plan string
	// workDir is shared by the stages.
	workDir string
	// program is where "fetch" leaves a copy of this program, for Buildah's image to run.
	program        string
	terminationLog string
}

func (p paths) baseImage() string { return filepath.Join(p.workDir, "base") }

func (p paths) builtImage() string { return filepath.Join(p.workDir, "result") }

func (p paths) upload(hash string) string { return filepath.Join(p.workDir, "upload-"+hash) }

// builder holds what a stage works with.
type builder struct {
	paths    paths
	log      *buildLog
	buildah  buildahFunc
	plan     apis.BuildPlan
	registry registry.Registry
	// pushedImage is the image's reference by digest, once "push" has succeeded.
	pushedImage string
}

// Main runs one stage, and returns the exit code.
func Main(args []string) int {
	podPaths := paths{
		plan:           filepath.Join(apis.BuildPlanDir, apis.KeyBuildPlan),
		workDir:        apis.BuildWorkDir,
		program:        apis.BuildProgram,
		terminationLog: "/dev/termination-log",
	}
	return newBuilder(podPaths, os.Stdout).execute(args)
}

func newBuilder(p paths, out io.Writer) *builder {
	return &builder{paths: p, log: &buildLog{out: out, step: stepBase}, buildah: runBuildah}
}

// execute runs the stage that the arguments name, writes its result for the server, and returns the exit code.
func (b *builder) execute(args []string) int {
	var stage func(context.Context) error
	switch strings.Join(args, " ") {
	case "fetch":
		stage = b.fetch
	case "run":
		stage = b.run
	case "push":
		stage = b.push
	default:
		fmt.Fprintln(os.Stderr, "usage: sandbox-build fetch | run | push")
		return exitUsage
	}

	err := b.runStage(stage)
	result := apis.BuildResult{Image: b.pushedImage}
	code := exitOK
	if err != nil {
		b.log.fail(err)
		result = apis.BuildResult{Step: b.log.step, Error: truncate(err.Error(), maxResultErrorBytes)}
		code = exitFailure
	}
	if err := b.writeResult(result); err != nil {
		b.log.fail(err)
		return exitFailure
	}
	return code
}

// runStage reads the plan, and runs a stage within the plan's timeout.
func (b *builder) runStage(stage func(context.Context) error) error {
	data, err := os.ReadFile(b.paths.plan)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(data, &b.plan); err != nil {
		return err
	}
	b.registry = registry.Registry(b.plan.Registry)

	ctx, cancel := context.WithTimeout(context.Background(), b.plan.Timeout)
	defer cancel()
	err = stage(ctx)
	if err != nil && ctx.Err() != nil {
		return fmt.Errorf("the build took longer than build.timeout, %s", b.plan.Timeout)
	}
	return err
}

func (b *builder) writeResult(result apis.BuildResult) error {
	data, err := json.Marshal(result)
	if err != nil {
		return err
	}
	return os.WriteFile(b.paths.terminationLog, data, 0o600)
}
