package check

import (
	"io/fs"
	"path/filepath"
	"syscall"
)

const bytesPerMB = 1 << 20

// SizeMB returns the size of the files below a folder, rounded up. It leaves out other mounts and what it may not
// read, and counts a file once however many names it has.
func SizeMB(root string) int64 {
	var total int64
	var device *uint64
	counted := map[uint64]bool{}
	// The function returns no error.
	_ = filepath.WalkDir(root, func(_ string, entry fs.DirEntry, err error) error {
		stat := statOf(entry, err)
		switch {
		case stat == nil:
		case device == nil:
			device = &stat.Dev
		case entry.IsDir() && stat.Dev != *device:
			return fs.SkipDir
		case entry.Type().IsRegular() && !counted[stat.Ino]:
			total += stat.Size
			if stat.Nlink > 1 {
				counted[stat.Ino] = true
			}
		}
		return nil
	})
	return (total + bytesPerMB - 1) / bytesPerMB
}

// statOf returns nil for an entry that cannot be read.
func statOf(entry fs.DirEntry, walkErr error) *syscall.Stat_t {
	if walkErr != nil {
		return nil
	}
	info, err := entry.Info()
	if err != nil {
		return nil
	}
	stat, _ := info.Sys().(*syscall.Stat_t)
	return stat
}
