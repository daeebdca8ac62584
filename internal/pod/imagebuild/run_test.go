package imagebuild

import (
	"archive/tar"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
)

// fetchedPod has run the first stage. Its upload "abc" has two files and two links, and "def" has what one leads to.
func fetchedPod(t *testing.T, all ...apis.BuildStep) *pod {
	t.Helper()
	p := newPod(t)
	p.publishBase(t)
	p.plan.Steps = all
	p.runContainer(t, "fetch", 0)
	p.plan.Uploads = map[string]string{"abc": "", "def": ""}
	writeFile(t, p.paths.upload("abc"), tarOf(t,
		tar.Header{Name: "a"}, tar.Header{Name: "[a]"},
		tar.Header{Name: "near", Typeflag: tar.TypeSymlink, Linkname: "target"},
		tar.Header{Name: "far", Typeflag: tar.TypeSymlink, Linkname: "unsent"}))
	writeFile(t, p.paths.upload("def"), tarOf(t, tar.Header{Name: "target"}))
	return p
}

func TestEachStepBecomesBuildahCommands(t *testing.T) {
	const (
		copyFrom = "copy --quiet --contextdir=/work/context "
		run      = "run --network=host "
	)
	for _, tc := range []struct {
		name           string
		fromDockerfile bool
		// file is one that the base image has.
		file  string
		steps []apis.BuildStep
		want  []string
	}{
		{
			name:  "RUN prefers Bash, and a list has no shell",
			file:  "bin/bash",
			steps: []apis.BuildStep{step("RUN", "make"), step("RUN", `["echo", "hi"]`)},
			want: []string{
				run + "--user=7 --workingdir=/ -- build /bin/bash -c make",
				run + "--user=7 --workingdir=/ -- build echo hi",
			},
		},
		{
			name:  "the user is the step's, or else the last USER",
			steps: []apis.BuildStep{step("USER", "ann"), step("RUN", "b", "root"), step("RUN", "c")},
			want: []string{
				run + "--user=root --workingdir=/ -- build /bin/sh -c b",
				run + "--user=ann --workingdir=/ -- build /bin/sh -c c",
			},
		},
		{
			name: "WORKDIR may be relative, and is made if it is missing",
			steps: []apis.BuildStep{
				step("ENV", "A", "app"), step("WORKDIR", "/etc/"), step("WORKDIR", "$A"), step("RUN", "c"),
			},
			want: []string{
				"copy --quiet --chown=7 -- build /work/empty /etc/app",
				run + "--user=7 --workingdir=/etc/app --env=A=app -- build /bin/sh -c c",
			},
		},
		{
			name:  "COPY reads only from its upload",
			steps: []apis.BuildStep{step("COPY", "../../a", "/b"), step("COPY", "a", "b", "ann:ann", "0600")},
			want: []string{
				copyFrom + "--chown=7 -- build /work/context/a /b",
				copyFrom + "--chown=ann:ann --chmod=0600 -- build /work/context/a /b",
			},
		},
		{
			name:  "a source is a name before it is a pattern",
			steps: []apis.BuildStep{step("COPY", "[a]", ".")},
			want:  []string{copyFrom + `--chown=7 -- build /work/context/\[a] /`},
		},
		{
			name:  "an SDK's link stays a link",
			steps: []apis.BuildStep{step("COPY", "far", "/etc")},
			want:  []string{"copy --quiet --contextdir=/work/link --chown=7 -- build /work/link /etc"},
		},
		{
			name:           "a Dockerfile's link is followed into another upload, and its files are root's",
			fromDockerfile: true,
			steps:          []apis.BuildStep{step("COPY", "near", "/b")},
			want:           []string{copyFrom + "--chown=0 -- build /work/context/near /b"},
		},
	} {
		t.Run(tc.name, func(t *testing.T) {
			p := fetchedPod(t, tc.steps...)
			p.plan.FromDockerfile = tc.fromDockerfile
			buildah := record(t, p, "7")
			if tc.file != "" {
				writeFile(t, filepath.Join(buildah.root, tc.file), "")
			}
			p.runContainer(t, "run", 0)

			wantEqual(t, buildah.commands, tc.want)
			info, err := os.Stat(p.paths.builtImage())
			must(t, err)
			wantEqual(t, info.Mode().Perm(), fs.FileMode(0o755))
		})
	}
}

func TestAFailedStepEndsTheBuildAndIsNamed(t *testing.T) {
	for want, failing := range map[string]apis.BuildStep{
		"step 1, RUN false: exit status 1":     step("RUN", "false"),
		"write COPY unsent /etc/far":           step("COPY", "far", "/etc/"),
		"the upload has nothing named *.txt":   step("COPY", "*.txt", "/"),
		"is empty once its variables are expa": step("WORKDIR", "$UNSET"),
	} {
		p := fetchedPod(t, failing, step("RUN", "never"))
		p.plan.FromDockerfile = true
		record(t, p, "")
		p.wantFailure(t, "run", "1", want)
		wantEqual(t, strings.Contains(p.output.String(), "never"), false)
	}
}
