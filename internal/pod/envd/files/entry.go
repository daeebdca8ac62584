package files

import (
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"google.golang.org/protobuf/types/known/timestamppb"

	"helm-sandbox/internal/apis/envd/filesystempb"
	"helm-sandbox/internal/pod/envd/account"
)

// describe returns what clients are told of an entry. A link has the type and the mode of what it leads to, so that a
// link to a folder can be browsed. Only a link that leads nowhere has the type of a link.
func describe(path string, tables account.Tables) (*filesystempb.EntryInfo, error) {
	info, err := os.Lstat(path)
	if err != nil {
		return nil, err
	}
	stat := statOf(info)
	entry := &filesystempb.EntryInfo{
		Name:        validText(info.Name()),
		Path:        validText(path),
		Size:        info.Size(),
		Permissions: info.Mode().String(),
		Owner:       validText(tables.UserName(stat.Uid)),
		Group:       validText(tables.GroupName(stat.Gid)),
		Metadata:    readMetadata(path),
	}
	if modified := timestamppb.New(info.ModTime()); modified.IsValid() {
		entry.ModifiedTime = modified
	}
	if info.Mode()&fs.ModeSymlink != 0 {
		entry.SymlinkTarget = new(validText(linkTarget(path)))
		if target, err := os.Stat(path); err == nil {
			info = target
		}
	}
	entry.Type = fileType(info.Mode())
	entry.Mode = uint32(info.Mode().Perm())
	return entry, nil
}

// linkTarget returns the absolute path that a link leads to, even if nothing is there.
func linkTarget(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	target, _ := os.Readlink(path) // It fails only if the link has just gone.
	if filepath.IsAbs(target) {
		return target
	}
	return filepath.Join(filepath.Dir(path), target)
}

func fileType(mode fs.FileMode) filesystempb.FileType {
	switch mode.Type() {
	case 0:
		return filesystempb.FileType_FILE_TYPE_FILE
	case fs.ModeDir:
		return filesystempb.FileType_FILE_TYPE_DIRECTORY
	case fs.ModeSymlink:
		return filesystempb.FileType_FILE_TYPE_SYMLINK
	default:
		return filesystempb.FileType_FILE_TYPE_UNSPECIFIED
	}
}

// statOf returns the kernel's record of a file.
func statOf(info fs.FileInfo) *syscall.Stat_t {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return stat
	}
	return &syscall.Stat_t{}
}
