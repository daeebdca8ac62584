package plugin

import (
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"helm-sandbox/examples"
	"helm-sandbox/internal/core/config"
	"helm-sandbox/schemas"
)

type initOptions struct {
	restricted bool
}

func newInitCommand() *cobra.Command {
	o := &initOptions{}
	cmd := &cobra.Command{
		Use:   "init [DIR]",
		Short: "Write a starter configuration, with a rule, tests and a CI job",
		Long:  "Write a starter configuration, with a rule, tests and a CI job. No file is ever overwritten.",
		Example: `  helm sandbox init sandboxes
  helm sandbox lint sandboxes --strict`,
		Args: cobra.MaximumNArgs(1),
		RunE: o.run,
	}
	cmd.Flags().BoolVar(&o.restricted, "restricted", false, "write values that meet Pod Security's restricted level")
	return cmd
}

func (o *initOptions) run(cmd *cobra.Command, args []string) error {
	dir := "."
	if len(args) > 0 {
		dir = args[0]
	}
	files, err := starterFiles()
	if err != nil {
		return err
	}
	if o.restricted {
		files["values.yaml"] = examples.Restrict(files["values.yaml"])
	}
	names := slices.Sorted(maps.Keys(files))

	// A catalogue in YAML would not be overwritten, but the folder would then hold two catalogues.
	for _, name := range append([]string{"templates.yaml", "templates.yml"}, names...) {
		path := filepath.Join(dir, name)
		if _, err := os.Lstat(path); err == nil {
			return fmt.Errorf("%s exists, so nothing was written; name an empty folder", path)
		}
	}
	for _, name := range names {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			return err
		}
		if err := os.WriteFile(path, files[name], 0o666); err != nil {
			return err
		}
		fmt.Fprintln(cmd.OutOrStdout(), path)
	}
	return nil
}

// starterFiles returns the contents of a new configuration's files, by path.
func starterFiles() (map[string][]byte, error) {
	files := map[string][]byte{"sandbox.yaml": config.Default().SandboxTemplate.Data}
	if err := addFiles(files, examples.Starter(), ""); err != nil {
		return nil, err
	}
	if err := addFiles(files, schemas.Files, "schemas"); err != nil {
		return nil, err
	}
	return files, nil
}

// addFiles adds every file of a file system to files, under dir.
func addFiles(files map[string][]byte, from fs.FS, dir string) error {
	return fs.WalkDir(from, ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		files[filepath.Join(dir, path)], err = fs.ReadFile(from, path)
		return err
	})
}
