package config

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// maxSearchedEntries bounds the search, since a configuration may lie at the root of a large repository.
const maxSearchedEntries = 20_000

// FindUnloaded sets Unloaded. Call it once all the rules have been added.
func (c *Config) FindUnloaded() {
	if c.Folder == "" {
		return
	}
	search := regoSearch{visited: map[string]bool{}}
	search.visit(c.Folder)
	c.Unloaded = slices.DeleteFunc(search.found, func(path string) bool {
		src, _ := ReadFile(path) // A file that cannot be read is not loaded either.
		return c.hasPolicy(src)
	})
}

// regoSearch collects Rego files. Unlike the loader, it follows links to folders, and ignores letter case.
type regoSearch struct {
	found []string
	// visited holds the real path of each folder, since links may lead in a circle.
	visited map[string]bool
	entries int
}

func (s *regoSearch) visit(dir string) {
	resolved, err := filepath.EvalSymlinks(dir)
	if err != nil || s.visited[resolved] {
		return
	}
	s.visited[resolved] = true
	entries, _ := os.ReadDir(dir) // A folder that the configuration does not need may be unreadable.
	for _, entry := range entries {
		s.entries++
		if s.entries > maxSearchedEntries {
			return
		}
		s.visitEntry(filepath.Join(dir, entry.Name()))
	}
}

func (s *regoSearch) visitEntry(path string) {
	name := filepath.Base(path)
	if strings.HasPrefix(name, ".") || name == "node_modules" || name == "vendor" {
		return
	}
	info, err := os.Stat(path)
	if err != nil {
		return
	}
	switch {
	case info.IsDir() && !HasCatalog(path): // A folder with a catalogue is another configuration.
		s.visit(path)
	case info.Mode().IsRegular() && isPolicy(strings.ToLower(name)):
		s.found = append(s.found, path)
	}
}
