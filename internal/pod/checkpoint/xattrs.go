package checkpoint

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// recordXattr starts the PAX record of an extended attribute. The escapes are those of GNU tar.
const recordXattr = "SCHILY.xattr."

var (
	escapeXattr   = strings.NewReplacer("%", "%25", "=", "%3D")
	unescapeXattr = strings.NewReplacer("%25", "%", "%3D", "=")
)

// isPortable leaves out the attributes that belong to the node, such as SELinux labels and an overlay's own.
func isPortable(attribute string) bool {
	if strings.HasPrefix(attribute, "user.") {
		return !strings.HasPrefix(attribute, "user.overlay.")
	}
	return attribute == "security.capability" || strings.HasPrefix(attribute, "system.posix_acl_")
}

// readXattrs returns a file's attributes as PAX records. The buffer must hold 64 KiB, which is Linux's limit.
func readXattrs(file *os.File, buffer []byte) (map[string]string, error) {
	records := map[string]string{}
	n, err := unix.Flistxattr(int(file.Fd()), buffer)
	if errors.Is(err, unix.ENOTSUP) {
		return records, nil
	}
	if err != nil {
		return nil, fmt.Errorf("listing extended attributes: %w", err)
	}
	for attribute := range strings.SplitSeq(string(buffer[:n]), "\x00") {
		if !isPortable(attribute) {
			continue
		}
		size, err := unix.Fgetxattr(int(file.Fd()), attribute, buffer)
		if err != nil {
			return nil, fmt.Errorf("reading the extended attribute %q: %w", attribute, err)
		}
		records[recordXattr+escapeXattr.Replace(attribute)] = string(buffer[:size])
	}
	return records, nil
}

// restoreXattrs gives a file the attributes in the records, and no others.
func restoreXattrs(file *os.File, records map[string]string, buffer []byte) error {
	present, err := readXattrs(file, buffer)
	if err != nil {
		return unlessRefused(err)
	}
	for record := range present {
		if _, wanted := records[record]; wanted {
			continue
		}
		attribute := unescapeXattr.Replace(strings.TrimPrefix(record, recordXattr))
		if err := unlessRefused(unix.Fremovexattr(int(file.Fd()), attribute)); err != nil {
			return fmt.Errorf("removing the extended attribute %q: %w", attribute, err)
		}
	}
	for record, value := range records {
		escaped, isXattr := strings.CutPrefix(record, recordXattr)
		attribute := unescapeXattr.Replace(escaped)
		if !isXattr || !isPortable(attribute) {
			continue
		}
		if err := unlessRefused(unix.Fsetxattr(int(file.Fd()), attribute, []byte(value), 0)); err != nil {
			return fmt.Errorf("setting the extended attribute %q: %w", attribute, err)
		}
	}
	return nil
}
