package files

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"strings"
	"syscall"

	"helm-sandbox/internal/pod/envd/account"
)

// scratchPrefix starts the names of the daemon's own short-lived files, which watches do not report.
const scratchPrefix = ".sandbox-scratch-"

// openRegular opens a file, and refuses anything else without waiting for it.
func openRegular(path string, flag int) (*os.File, fs.FileInfo, error) {
	// Merely opening a device or a FIFO has effects, so look first.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, nil, requireRegular(path, info)
	}
	file, err := os.OpenFile(path, flag|syscall.O_NONBLOCK|syscall.O_NOCTTY, account.FileMode)
	if err != nil {
		return nil, nil, err
	}
	info, err := file.Stat()
	if err == nil {
		err = requireRegular(path, info)
	}
	if err != nil {
		file.Close()
		return nil, nil, err
	}
	return file, info, nil
}

// openFolder cannot block, as a plain open would if a FIFO had taken the folder's place.
func openFolder(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_RDONLY|syscall.O_DIRECTORY, 0)
}

// eachEntry visits a folder's entries, and holds only a few of them in memory at a time.
func eachEntry(path string, visit func(fs.DirEntry) error) error {
	folder, err := openFolder(path)
	if err != nil {
		return err
	}
	defer folder.Close()
	for {
		entries, err := folder.ReadDir(128)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		for _, entry := range entries {
			if err := visit(entry); err != nil {
				return err
			}
		}
	}
}

// isWithin reports whether the path is the folder, or lies below it.
func isWithin(path, folder string) bool {
	return path == folder || strings.HasPrefix(path, folder+"/")
}
