// Package configtest runs the cases in a configuration's tests folder against its engine.
package configtest

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
)

// Folder is where a configuration keeps its test files.
const Folder = "tests"

var testFileExtensions = []string{".yaml", ".yml", ".json"}

// Suite is the test files of one folder.
type Suite struct {
	dir   string
	files []testFile
}

// testFile holds either cases, or the problems that kept them from being read.
type testFile struct {
	path     string
	cases    []*testCase
	problems finding.List
}

// Load reads the test files in a folder. A mistake in one does not fail the load, but is a failure of the run.
func Load(dir string) (*Suite, finding.List) {
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, document.Unreadable(dir, err)
	}
	s := &Suite{dir: dir}
	for _, entry := range entries {
		if isTestFile(entry) {
			s.files = append(s.files, readTestFile(filepath.Join(dir, entry.Name())))
		}
	}
	if len(s.files) == 0 {
		return nil, finding.Errorf(document.RuleFile, "there are no test files").At(finding.Position{File: dir}).
			Hintf("write a list of cases in %s; docs/testing.md shows how", filepath.Join(dir, "NAME.yaml")).List()
	}
	s.dropFixtures()
	s.checkSnapshots()
	return s, nil
}

func isTestFile(entry fs.DirEntry) bool {
	isHidden := strings.HasPrefix(entry.Name(), ".")
	extension := strings.ToLower(filepath.Ext(entry.Name()))
	return !entry.IsDir() && !isHidden && slices.Contains(testFileExtensions, extension)
}

func readTestFile(path string) testFile {
	doc, problems := readDocument(path)
	if problems != nil {
		return testFile{path: path, problems: problems}
	}
	if doc.Root == nil || doc.Root.Kind != yaml.SequenceNode || len(doc.Root.Content) == 0 {
		f := finding.Errorf(ruleCase, "the file holds no list of cases").At(doc.Of(doc.Root)).
			Hintf(`start each case with "- name:", or move the file to a subfolder if it is not a test`)
		return testFile{path: path, problems: f.List()}
	}
	file := testFile{path: path}
	firstLines := map[string]int{}
	for _, node := range doc.Root.Content {
		c := readCase(source{doc: doc, node: node})
		if line, isTaken := firstLines[c.Name]; isTaken && c.Name != "" {
			c.refuse(finding.Errorf(ruleCase, "the case on line %d has the same name", line).On("name").Hintf("rename one"))
		}
		firstLines[c.Name] = node.Line
		file.cases = append(file.cases, c)
	}
	return file
}

func readDocument(path string) (*document.Document, finding.List) {
	src, problems := config.ReadFile(path)
	if problems != nil {
		return nil, problems
	}
	return document.Read(src)
}

func (s *Suite) cases() []*testCase {
	var cases []*testCase
	for _, file := range s.files {
		cases = append(cases, file.cases...)
	}
	return cases
}

// path returns the path of a file that a case names.
func (s *Suite) path(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(s.dir, name)
}

// dropFixtures forgets the stubs and snapshots that lie beside the test files, and were read as such.
func (s *Suite) dropFixtures() {
	isFixture := map[string]bool{}
	for _, c := range s.cases() {
		isFixture[realPath(s.path(c.stubFile))] = true
		isFixture[realPath(s.path(c.Expect.Snapshot))] = true
	}
	s.files = slices.DeleteFunc(s.files, func(file testFile) bool {
		return file.cases == nil && isFixture[realPath(file.path)]
	})
}

// checkSnapshots refuses a snapshot whose update would write outside the folder, or over a file with another use.
func (s *Suite) checkSnapshots() {
	uses := map[string]string{}
	for _, c := range s.cases() {
		uses[realPath(c.doc.Name)] = "a test file"
		if c.stubFile != "" {
			uses[realPath(s.path(c.stubFile))] = "a stub"
		}
	}
	for _, c := range s.cases() {
		name := c.Expect.Snapshot
		if name == "" {
			continue
		}
		path := realPath(s.path(name))
		switch {
		case !filepath.IsLocal(name):
			c.refuse(misplacedSnapshot(name, "outside "+s.dir))
		case uses[path] != "":
			c.refuse(misplacedSnapshot(name, "also "+uses[path]))
		default:
			uses[path] = "the snapshot of " + finding.Quote(c.title())
		}
	}
}

func misplacedSnapshot(name, problem string) finding.Finding {
	return finding.Errorf(ruleCase, "the snapshot %s is %s", finding.Quote(name), problem).
		On(snapshotPath...).
		Hintf("give it a file of its own, such as snapshots/NAME.yaml")
}

// realPath gives one path to all the names of a file. A file that does not exist keeps the path given.
func realPath(path string) string {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return path
	}
	resolved, err := filepath.EvalSymlinks(absolute)
	if err != nil {
		return absolute
	}
	return resolved
}
