package checkpoint

import (
	"os"
	"slices"
	"strings"
)

// mount is a line of /proc/self/mountinfo.
type mount struct {
	point    string
	readOnly bool
	// options are those of the file system.
	options []string
}

var mountEscapes = strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`)

// readMounts returns the mounts of this process. A mount comes after those that it hides.
func readMounts() ([]mount, error) {
	table, err := os.ReadFile("/proc/self/mountinfo")
	if err != nil {
		return nil, err
	}
	return parseMounts(string(table)), nil
}

func parseMounts(table string) []mount {
	const pointField, flagsField = 4, 5
	var mounts []mount
	for line := range strings.Lines(table) {
		fields := strings.Split(strings.TrimSuffix(line, "\n"), " ")
		if len(fields) <= flagsField {
			continue
		}
		mounts = append(mounts, mount{
			point:    mountEscapes.Replace(fields[pointField]),
			readOnly: slices.Contains(strings.Split(fields[flagsField], ","), "ro"),
			options:  strings.Split(fields[len(fields)-1], ","),
		})
	}
	return mounts
}

// redirectsFolders reports whether an overlay can rename a folder of the image without copying what it holds.
func (m mount) redirectsFolders() bool {
	for _, option := range m.options {
		if value, ok := strings.CutPrefix(option, "redirect_dir="); ok {
			return value == "on"
		}
	}
	// The table leaves out an option that has the kernel's default.
	byDefault, _ := os.ReadFile("/sys/module/overlay/parameters/redirect_dir") // gVisor has neither file nor feature.
	return strings.HasPrefix(string(byDefault), "Y")
}
