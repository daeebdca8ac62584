package sandboxes

import "helm-sandbox/internal/apis"

// FilesLost returns the last time that the sandbox lost files, or nil.
func (s *Sandbox) FilesLost() *apis.FilesLost {
	if lost, ok := apis.FilesLostOf(s.Object.Annotations); ok {
		return &lost
	}
	return nil
}
