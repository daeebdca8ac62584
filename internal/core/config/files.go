package config

import (
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
)

// The names that each part may have in a folder.
var (
	catalogNames         = []string{"templates.json", "templates.yaml", "templates.yml"}
	sandboxTemplateNames = []string{"sandbox.yaml", "sandbox.yml"}
	valuesNames          = []string{"values.yaml", "values.yml"}
)

// The folders of a configuration.
const (
	policiesFolder = "policies"
	// conftestFolder is where Conftest looks for rules.
	conftestFolder = "policy"
	testsFolder    = "tests"
)

// HasCatalog reports whether a folder holds a catalogue.
func HasCatalog(dir string) bool { return len(present(dir, catalogNames...)) > 0 }

// IsPart reports whether a file or a folder belongs to a configuration, whose catalogue lies beside it.
func IsPart(path string) bool {
	folders := []string{policiesFolder, conftestFolder, testsFolder}
	names := slices.Concat(catalogNames, sandboxTemplateNames, valuesNames, folders)
	return slices.Contains(names, filepath.Base(path)) && HasCatalog(filepath.Dir(path))
}

// Load reads a folder, or a file that holds a ConfigMap manifest.
func Load(path string) (Config, finding.List) {
	info, err := os.Stat(path)
	if err != nil {
		return Config{}, document.Unreadable(path, err)
	}
	if info.IsDir() {
		return fromFolder(path)
	}
	return fromManifest(path)
}

func fromFolder(dir string) (Config, finding.List) {
	catalogs := present(dir, catalogNames...)
	sandboxTemplates := present(dir, sandboxTemplateNames...)
	values := present(dir, valuesNames...)
	policies := policyFolders(dir)
	c := Default()
	c.Folder = dir
	if len(catalogs)+len(sandboxTemplates)+len(values)+len(policies) == 0 {
		const message = "the folder holds no templates.json, sandbox.yaml, values.yaml or policies"
		return c, finding.Errorf(document.RuleFile, message).At(finding.Position{File: dir}).
			Hintf("check the path, or start a configuration with init").List()
	}
	var findings finding.List
	if len(catalogs) > 0 {
		src, problems := readPart(catalogs)
		c.Templates = src
		findings = append(findings, problems...)
	}
	if len(sandboxTemplates) > 0 {
		src, problems := readPart(sandboxTemplates)
		c.SandboxTemplate = src
		findings = append(findings, problems...)
	}
	if len(values) > 0 {
		src, problems := readPart(values)
		c.Values = []document.Source{src}
		findings = append(findings, problems...)
	}
	for _, folder := range policies {
		findings = append(findings, c.addPolicyFolder(folder)...)
	}
	return c, findings
}

// policyFolders returns the paths of a configuration's folders of rules.
func policyFolders(dir string) []string {
	folders := present(dir, policiesFolder)
	conftest := filepath.Join(dir, conftestFolder)
	if info, err := os.Stat(conftest); err == nil && info.IsDir() {
		folders = append(folders, conftest)
	}
	return folders
}

// addPolicyFolder reads a folder of rules. The keys of a second folder start with its name, so that none is taken.
func (c *Config) addPolicyFolder(folder string) finding.List {
	sources, findings := ReadPolicies(folder)
	if len(c.Policies) == 0 {
		c.Policies = sources
		return findings
	}
	for i := range sources {
		sources[i].Key = filepath.Base(folder) + "/" + sources[i].Key
	}
	c.AddPolicies(sources)
	return findings
}

// readPart reads the first of the files that could hold one part, and reports a second.
func readPart(paths []string) (document.Source, finding.List) {
	src, problems := ReadFile(paths[0])
	if len(paths) == 1 {
		return src, problems
	}
	ambiguous := finding.Errorf(document.RuleFile, "both %s and %s exist", paths[0], paths[1]).
		At(finding.Position{File: paths[1]}).Hintf("keep one")
	return src, append(ambiguous.List(), problems...)
}

// present returns the paths of those names that a folder holds. A broken link counts, so that it is reported.
func present(dir string, names ...string) []string {
	var paths []string
	for _, name := range names {
		path := filepath.Join(dir, name)
		if _, err := os.Lstat(path); err == nil {
			paths = append(paths, path)
		}
	}
	return paths
}

// ReadPolicies reads one Rego file, or all those in and below a folder.
func ReadPolicies(root string) ([]document.Source, finding.List) {
	if info, err := os.Stat(root); err == nil && !info.IsDir() {
		src, problems := ReadFile(root)
		return []document.Source{src}, problems
	}
	var sources []document.Source
	var findings finding.List
	paths, err := findPolicies(os.DirFS(root))
	for _, path := range paths {
		src, problems := ReadFile(filepath.Join(root, path))
		src.Key = path
		sources = append(sources, src)
		findings = append(findings, problems...)
	}
	if err != nil {
		findings = append(findings, document.Unreadable(root, err)...)
	}
	return sources, findings
}

// findPolicies returns the Rego files that it found, also when an error ended the search.
func findPolicies(folder fs.FS) ([]string, error) {
	var paths []string
	err := fs.WalkDir(folder, ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		// Hidden entries are editors' backups, or the copies inside a mounted ConfigMap.
		hidden := path != "." && strings.HasPrefix(entry.Name(), ".")
		if hidden && entry.IsDir() {
			return fs.SkipDir
		}
		if !hidden && isPolicy(path) {
			paths = append(paths, path)
		}
		return nil
	})
	return paths, err
}

// ReadFile reads a file, but no more of it than shows it to be past the limit.
func ReadFile(path string) (document.Source, finding.List) {
	file, err := os.Open(path)
	if err != nil {
		return document.Source{Name: path}, document.Unreadable(path, err)
	}
	defer file.Close()
	return Read(path, file)
}

// Read is ReadFile for an open stream.
func Read(name string, r io.Reader) (document.Source, finding.List) {
	data, err := io.ReadAll(io.LimitReader(r, finding.MaxFileSize+1))
	if err != nil {
		return document.Source{Name: name}, document.Unreadable(name, err)
	}
	return document.Source{Name: name, Data: data}, nil
}
