package checkpoint

import (
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

// scope knows which paths belong to a checkpoint. Its paths are clean and relative to the root, which is ".".
type scope struct {
	root      string
	rootMount mount
	// borders has the mount points and the volumes. The value is true for a volume.
	borders map[string]bool
}

func newScope(o Options) (*scope, error) {
	root, err := filepath.EvalSymlinks(o.Root)
	if err != nil {
		return nil, err
	}
	mounts, err := readMounts()
	if err != nil {
		return nil, err
	}
	for _, point := range o.Mounts {
		mounts = append(mounts, mount{point: filepath.Join(root, point)})
	}
	return scopeOf(root, o.Volumes, mounts), nil
}

func scopeOf(root string, volumes []string, mounts []mount) *scope {
	s := &scope{root: root, borders: map[string]bool{}}
	readOnly := map[string]bool{}
	for _, m := range mounts {
		if name, ok := below(root, m.point); ok {
			s.borders[name] = false
			readOnly[name] = m.readOnly
		} else if _, above := below(m.point, root); above || m.point == root {
			s.rootMount = m
		}
	}
	for _, volume := range volumes {
		// The runtime follows links on the way to a mount point, as from /var/run to /run.
		point, err := filepath.EvalSymlinks(filepath.Join(root, volume))
		if err != nil {
			point = filepath.Join(root, volume)
		}
		if name, ok := below(root, point); ok && !readOnly[name] {
			s.borders[name] = true
		}
	}
	return s
}

// below returns the way from a folder to a path, and reports whether the path is inside the folder.
func below(folder, target string) (string, bool) {
	name, err := filepath.Rel(folder, target)
	return name, err == nil && name != "." && filepath.IsLocal(name)
}

func (s *scope) absolute(name string) string {
	return filepath.Join(s.root, name)
}

func (s *scope) volumes() []string {
	names := slices.Sorted(maps.Keys(s.borders))
	return slices.DeleteFunc(names, func(name string) bool { return !s.borders[name] })
}

func (s *scope) isBorder(name string) bool {
	_, ok := s.borders[name]
	return ok
}

// holdsBorder reports whether there is a mount point or a volume somewhere inside a folder.
func (s *scope) holdsBorder(folder string) bool {
	for name := range s.borders {
		if strings.HasPrefix(name, folder+"/") {
			return true
		}
	}
	return false
}

// covers reports whether a path is on the root file system or on a volume.
func (s *scope) covers(name string) bool {
	for ; name != "."; name = path.Dir(name) {
		if isVolume, ok := s.borders[name]; ok {
			return isVolume
		}
	}
	return true
}
