package plugin

import (
	"io"
	"iter"
	"os"

	"helm-sandbox/internal/cli/expand"
	"helm-sandbox/internal/core/document"
)

const (
	// stdinPath stands for stdin where a file is expected.
	stdinPath = "-"
	// stdinName is what findings call stdin.
	stdinName = "stdin"
)

// readDocuments returns the YAML documents of the files, one at a time. Without a file, it reads stdin.
func readDocuments(stdin io.Reader, paths []string) iter.Seq2[document.Source, error] {
	if len(paths) == 0 {
		paths = []string{stdinPath}
	}
	return func(yield func(document.Source, error) bool) {
		for _, path := range paths {
			if !yieldFile(stdin, path, yield) {
				return
			}
		}
	}
}

// readManifests is readDocuments for paths of which some may be folders.
func readManifests(stdin io.Reader, paths []string) iter.Seq2[document.Source, error] {
	var files []string
	for _, path := range paths {
		if !isFolder(path) {
			files = append(files, path)
			continue
		}
		manifests, err := expand.ManifestsIn(path)
		if err != nil {
			return func(yield func(document.Source, error) bool) { yield(document.Source{Name: path}, err) }
		}
		files = append(files, manifests...)
	}
	return readDocuments(stdin, files)
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return path != stdinPath && err == nil && info.IsDir()
}

// yieldFile yields the documents of one file, and reports whether the caller wants more.
func yieldFile(stdin io.Reader, path string, yield func(document.Source, error) bool) bool {
	if path == stdinPath {
		return yieldDocuments(stdinName, stdin, yield)
	}
	file, err := os.Open(path)
	if err != nil {
		return yield(document.Source{Name: path}, err)
	}
	defer file.Close()
	return yieldDocuments(path, file, yield)
}

func yieldDocuments(name string, r io.Reader, yield func(document.Source, error) bool) bool {
	for src, err := range document.Split(name, r) {
		if !yield(src, err) {
			return false
		}
	}
	return true
}
