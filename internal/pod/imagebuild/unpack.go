package imagebuild

import (
	"archive/tar"
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
)

// gzipMagic starts every gzip stream.
const gzipMagic = "\x1f\x8b"

// unpack extracts a tar, gzipped or not. Nothing in it can reach outside the folder.
func unpack(archivePath, dir string) error {
	file, err := os.Open(archivePath)
	if err != nil {
		return err
	}
	defer file.Close()
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	content, err := decompress(file)
	if err != nil {
		return err
	}

	archive := tar.NewReader(content)
	for {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return fmt.Errorf("the upload is not a tar: %w", err)
		}
		if err := extractEntry(root, header, archive); err != nil {
			return fmt.Errorf("unpacking the upload: %w", err)
		}
	}
}

// decompress returns the content of a gzip stream, or any other stream as it is.
func decompress(r io.Reader) (io.Reader, error) {
	buffered := bufio.NewReader(r)
	start, _ := buffered.Peek(len(gzipMagic)) // The next read returns the same error.
	if string(start) != gzipMagic {
		return buffered, nil
	}
	return gzip.NewReader(buffered)
}

// extractEntry extracts a folder, a link or a regular file. It skips other entries, such as devices.
func extractEntry(root *os.Root, header *tar.Header, body io.Reader) error {
	name := path.Clean(header.Name)
	if err := root.MkdirAll(path.Dir(name), 0o755); err != nil {
		return err
	}
	switch header.Typeflag {
	case tar.TypeDir:
		return extractDir(root, name, header)
	case tar.TypeSymlink:
		return ignoreExisting(root.Symlink(header.Linkname, name))
	case tar.TypeLink:
		return ignoreExisting(root.Link(header.Linkname, name))
	case tar.TypeReg:
		return extractFile(root, name, header, body)
	default:
		return nil
	}
}

// ignoreExisting lets several uploads from one folder be unpacked over each other.
func ignoreExisting(err error) error {
	if errors.Is(err, os.ErrExist) {
		return nil
	}
	return err
}

func extractDir(root *os.Root, name string, header *tar.Header) error {
	mode := header.FileInfo().Mode().Perm()
	if err := root.MkdirAll(name, mode); err != nil {
		return err
	}
	// The folder may have been there already, and the umask applies to a new one.
	return root.Chmod(name, mode)
}

func extractFile(root *os.Root, name string, header *tar.Header, body io.Reader) error {
	file, err := root.Create(name)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, body)
	if err := errors.Join(err, file.Close()); err != nil {
		return err
	}
	if err := root.Chmod(name, header.FileInfo().Mode().Perm()); err != nil {
		return err
	}
	return root.Chtimes(name, header.ModTime, header.ModTime)
}
