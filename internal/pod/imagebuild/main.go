// Package imagebuild builds a team's image inside a build's pod, as the program sandbox-build.
//
// A build has three stages, each in a container of its own. The stages "fetch" and "push" have the registry's
// credentials, and run none of the team's code. Between them, "run" drives Buildah and has no credentials.
package imagebuild

import (
	"context"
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

func (p paths) start() string { return filepath.Join(p.workDir, "start.json") }

func (p paths) progress() string { return filepath.Join(p.workDir, "progress.json") }

func (p paths) upload(hash string) string { return filepath.Join(p.workDir, "upload-"+hash) }

// builder holds what a stage works with.
type builder struct {
	paths    paths
	log      *buildLog
	buildah  buildahFunc
	plan     apis.BuildPlan
	registry registry.Registry
	// mayMount is false until "run" is in a user namespace of its own.
	mayMount bool
	// result is what "push" reports.
	result apis.BuildResult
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
	return &builder{paths: p, log: &buildLog{out: out, step: stepBase}, buildah: runBuildah, mayMount: mayMount()}
}

// execute runs the stage that the arguments name, writes its result for the server, and returns the exit code.
func (b *builder) execute(args []string) int {
	var stage func(context.Context) error
	switch strings.Join(args, " ") {
	case "fetch":
		stage = b.fetch
	case "run":
		stage = b.run
		if !b.mayMount {
			code, err := runInUserNamespace(context.Background(), b.paths.program, "run")
			if err == nil {
				return code
			}
			stage = func(context.Context) error { return err }
		}
	case "push":
		stage = b.push
	default:
		fmt.Fprintln(os.Stderr, "usage: sandbox-build fetch | run | push")
		return exitUsage
	}

	if err := b.runStage(stage); err != nil {
		b.result = b.fail(err)
	}
	if err := writeJSON(b.paths.terminationLog, b.result); err != nil {
		b.log.fail(err)
		return exitFailure
	}
	if b.result.Error != "" {
		return exitFailure
	}
	return exitOK
}

// fail logs an error, and returns it as a result.
func (b *builder) fail(err error) apis.BuildResult {
	b.log.fail(err)
	return apis.BuildResult{Step: b.log.step, Error: truncate(err.Error(), maxResultErrorBytes)}
}

// runStage reads the plan, and runs a stage within the plan's timeout.
func (b *builder) runStage(stage func(context.Context) error) error {
	var err error
	if b.plan, err = readJSON[apis.BuildPlan](b.paths.plan); err != nil {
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
