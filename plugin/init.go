package plugin

import (
	"errors"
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

func newInit() *cobra.Command {
	return &cobra.Command{
		Use:   "init [DIR]",
		Short: "Write a starter configuration, with a rule, its test and a CI job",
		Long:  "Write a starter configuration, with a rule, its test and a CI job. No file is ever overwritten.",
		Example: `  helm sandbox init sandboxes
  helm sandbox lint sandboxes --strict`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			dir := append(args, ".")[0]
			files, err := starter()
			if err != nil {
				return err
			}
			names := slices.Sorted(maps.Keys(files))
			for _, name := range append([]string{"templates.yaml", "templates.yml"}, names...) {
				if _, err := os.Lstat(filepath.Join(dir, name)); err == nil {
					return fmt.Errorf("%s exists, so nothing was written; name an empty folder", filepath.Join(dir, name))
				}
			}
			for _, name := range names {
				path := filepath.Join(dir, name)
				if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, files[name], 0o666)); err != nil {
					return err
				}
				fmt.Fprintln(cmd.OutOrStdout(), path)
			}
			return nil
		},
	}
}

func starter() (map[string][]byte, error) {
	files := map[string][]byte{"sandbox.yaml": config.Default().SandboxTemplate.Data}
	add := func(from fs.FS, dir string) error {
		return fs.WalkDir(from, ".", func(path string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() {
				files[filepath.Join(dir, path)], err = fs.ReadFile(from, path)
			}
			return err
		})
	}
	return files, errors.Join(add(examples.Starter(), ""), add(schemas.Files, "schemas"))
}
