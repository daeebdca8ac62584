package imagebuild

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
)

// recorder takes Buildah's place and records the commands that it is given. The cluster tests run Buildah itself.
type recorder struct {
	paths paths
	// root is the container's file system, and config is the base image's.
	root     string
	config   string
	commands []string
}

func record(t *testing.T, p *pod, config string) *recorder {
	r := &recorder{paths: p.paths, root: t.TempDir(), config: config}
	writeFile(t, filepath.Join(r.root, "etc/passwd"), "root:x:0:0::/root:/bin/sh\nann:x:1000:1000::/:/bin/sh\n")
	p.buildah = r.run
	return r
}

var randomSuffix = regexp.MustCompile(`(context|empty)-\d+`)

func (r *recorder) run(_ context.Context, args []string, stdout, _ io.Writer) error {
	command := strings.ReplaceAll(strings.Join(args, " "), r.paths.workDir, "/work")
	r.commands = append(r.commands, randomSuffix.ReplaceAllString(command, "$1"))
	switch args[0] {
	case "mount":
		fmt.Fprintln(stdout, r.root)
	case "inspect":
		fmt.Fprintf(stdout, `{"OCIv1": {"config": {%s}}}`, r.config)
	case "commit":
		return os.Mkdir(r.paths.builtImage(), 0o700)
	}
	if slices.Contains(args, "false") {
		return errors.New("exit status 1")
	}
	return nil
}

func step(kind string, args ...string) apis.BuildStep {
	return apis.BuildStep{Type: kind, Args: args, FilesHash: "abc"}
}

func TestEachStepBecomesBuildahCommands(t *testing.T) {
	const copyFrom = "copy --quiet --contextdir=/work/context "
	for _, tc := range []struct {
		name   string
		config string
		// file is one that the base image has.
		file  string
		steps []apis.BuildStep
		want  []string
	}{
		{
			name:  "RUN is root's by default",
			steps: []apis.BuildStep{step("RUN", "make")},
			want:  []string{"run --network=host --user=0 -- build /bin/sh -c make"},
		},
		{
			name:  "RUN prefers Bash",
			file:  "bin/bash",
			steps: []apis.BuildStep{step("RUN", "make")},
			want:  []string{"run --network=host --user=0 -- build /bin/bash -c make"},
		},
		{
			name:   "the user is the step's, or else the last USER, or else the image's",
			config: `"User": "7"`,
			steps:  []apis.BuildStep{step("RUN", "a"), step("USER", "ann"), step("RUN", "b", "root"), step("RUN", "c")},
			want: []string{
				"run --network=host --user=7 -- build /bin/sh -c a",
				"config --user=ann build",
				"run --network=host --user=root -- build /bin/sh -c b",
				"run --network=host --user=ann -- build /bin/sh -c c",
			},
		},
		{
			name:  "ENV loses only the quotes around a whole value",
			steps: []apis.BuildStep{step("ENV", "A", `"a b"`, "B", `"a" "b"`, "C", `"`, "D", `""`)},
			want:  []string{`config --env=A=a b --env=B="a" "b" --env=C=" --env=D= build`},
		},
		{
			name:   "WORKDIR may be relative, and is made if it is missing",
			config: `"User": "7", "WorkingDir": "/srv"`,
			steps:  []apis.BuildStep{step("WORKDIR", "app"), step("WORKDIR", "/etc/")},
			want: []string{
				"copy --quiet --chown=7 -- build /work/empty /srv/app",
				"config --workingdir=/srv/app build",
				"config --workingdir=/etc build",
			},
		},
		{
			name:  "COPY reads only from its upload",
			steps: []apis.BuildStep{step("COPY", "../../a", "/b"), step("COPY", "a", "b", "ann:ann", "0600")},
			want: []string{
				copyFrom + "--chown=0 -- build /work/context/a /b",
				copyFrom + "--chown=ann:ann --chmod=0600 -- build /work/context/a b",
			},
		},
	} {
		t.Run(tc.name, func(t *testing.T) {
			p := newPod(t)
			p.plan.Steps = tc.steps
			buildah := record(t, p, tc.config)
			if tc.file != "" {
				writeFile(t, filepath.Join(buildah.root, tc.file), "")
			}
			writeFile(t, p.paths.upload("abc"), tarOf(t))
			p.runContainer(t, "run", 0)

			opening := []string{"from --quiet --name build oci:/work/base", "mount build", "inspect build"}
			closing := []string{"commit --quiet --disable-compression=false build oci:/work/result"}
			wantEqual(t, buildah.commands, slices.Concat(opening, tc.want, closing))
			info, err := os.Stat(p.paths.builtImage())
			must(t, err)
			wantEqual(t, info.Mode().Perm(), fs.FileMode(0o755))
		})
	}
}

func TestAFailedStepEndsTheBuildAndIsNamed(t *testing.T) {
	p := newPod(t)
	p.plan.Steps = []apis.BuildStep{step("RUN", "true"), step("RUN", "false"), step("RUN", "never")}
	record(t, p, "")
	p.wantFailure(t, "run", "2", "step 2, RUN false: exit status 1")
	wantEqual(t, p.output.String(),
		"info 1 [1/3] RUN true\ninfo 2 [2/3] RUN false\nerror 2 step 2, RUN false: exit status 1\n")
}
