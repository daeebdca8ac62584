package files

import (
	"errors"
	"net/http"
	"os"
	"strings"

	"connectrpc.com/connect"
	"golang.org/x/sys/unix"
)

// A file's metadata arrives in headers, and is kept in its extended attributes.
const (
	metadataHeaderPrefix    = "x-metadata-"
	metadataAttributePrefix = "user.e2b."
	// maxMetadataKey is what the kernel's limit on an attribute's name leaves.
	maxMetadataKey = 255 - len(metadataAttributePrefix)
	// maxMetadataSize counts the attributes' names and values.
	maxMetadataSize = 4096
)

// metadataFrom returns the metadata in an upload's headers.
func metadataFrom(header http.Header) (map[string]string, error) {
	metadata := map[string]string{}
	size := 0
	for name := range header {
		key, isMetadata := strings.CutPrefix(strings.ToLower(name), metadataHeaderPrefix)
		if !isMetadata {
			continue
		}
		value := header.Get(name)
		if key == "" || len(key) > maxMetadataKey {
			return nil, refusal(connect.CodeInvalidArgument, "the metadata key %q must have 1 to %d bytes", key, maxMetadataKey)
		}
		if strings.ContainsFunc(key+value, func(r rune) bool { return r < ' ' || r > '~' }) {
			return nil, refusal(connect.CodeInvalidArgument, "the metadata %q must be printable US-ASCII", key)
		}
		metadata[key] = value
		size += len(metadataAttributePrefix) + len(key) + len(value)
	}
	if size > maxMetadataSize {
		return nil, refusal(connect.CodeInvalidArgument,
			"the metadata has %d bytes, and the limit is %d", size, maxMetadataSize)
	}
	return metadata, nil
}

// readMetadata returns as much of a file's metadata as can be read. An entry is worth describing without it.
func readMetadata(path string) map[string]string {
	keys := metadataKeys(func(names []byte) (int, error) { return unix.Listxattr(path, names) })
	if len(keys) == 0 {
		return nil
	}
	metadata := map[string]string{}
	value := make([]byte, maxMetadataSize)
	for _, key := range keys {
		if size, err := unix.Getxattr(path, metadataAttributePrefix+key, value); err == nil {
			metadata[validText(key)] = validText(string(value[:size]))
		}
	}
	return metadata
}

// replaceMetadata makes the metadata the file's only metadata.
func replaceMetadata(file *os.File, metadata map[string]string) error {
	fd := int(file.Fd())
	for _, key := range metadataKeys(func(names []byte) (int, error) { return unix.Flistxattr(fd, names) }) {
		err := unix.Fremovexattr(fd, metadataAttributePrefix+key)
		if err != nil && !errors.Is(err, unix.ENODATA) {
			return err
		}
	}
	for key, value := range metadata {
		err := unix.Fsetxattr(fd, metadataAttributePrefix+key, []byte(value), 0)
		if errors.Is(err, errors.ErrUnsupported) {
			return refusal(connect.CodeInvalidArgument,
				"the file system of '%s' has no extended attributes, so it cannot keep metadata", file.Name())
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// metadataKeys picks the keys from a list of attributes. Given no buffer, list returns the size of the one it needs.
func metadataKeys(list func(names []byte) (int, error)) []string {
	size, err := list(nil)
	if err != nil || size == 0 {
		return nil
	}
	names := make([]byte, size)
	size, err = list(names)
	if err != nil {
		return nil
	}
	var keys []string
	for name := range strings.SplitSeq(string(names[:size]), "\x00") {
		if key, ok := strings.CutPrefix(name, metadataAttributePrefix); ok {
			keys = append(keys, key)
		}
	}
	return keys
}
