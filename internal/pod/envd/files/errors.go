package files

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"syscall"

	"connectrpc.com/connect"
)

// errnoCodes gives the code of each failure that is not the daemon's own.
var errnoCodes = map[syscall.Errno]connect.Code{
	syscall.ENOENT:       connect.CodeNotFound,
	syscall.EACCES:       connect.CodePermissionDenied,
	syscall.EPERM:        connect.CodePermissionDenied,
	syscall.EROFS:        connect.CodePermissionDenied,
	syscall.ENOSPC:       connect.CodeResourceExhausted,
	syscall.EDQUOT:       connect.CodeResourceExhausted,
	syscall.EEXIST:       connect.CodeInvalidArgument,
	syscall.EINVAL:       connect.CodeInvalidArgument,
	syscall.EISDIR:       connect.CodeInvalidArgument,
	syscall.ELOOP:        connect.CodeInvalidArgument,
	syscall.ENAMETOOLONG: connect.CodeInvalidArgument,
	syscall.ENOTDIR:      connect.CodeInvalidArgument,
	syscall.ENOTEMPTY:    connect.CodeInvalidArgument,
	syscall.EBUSY:        connect.CodeFailedPrecondition,
	syscall.ETXTBSY:      connect.CodeFailedPrecondition,
}

// refusal returns an error whose code tells the client which exception to throw.
func refusal(code connect.Code, format string, args ...any) error {
	return connect.NewError(code, errors.New(validText(fmt.Sprintf(format, args...))))
}

// fileError says what could not be done to a path, and why. An error that has a code already is kept.
func fileError(action, path string, err error) error {
	if coded, ok := errors.AsType[*connect.Error](err); ok {
		return coded
	}
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	errno, _ := errors.AsType[syscall.Errno](err)
	code, isKnown := errnoCodes[errno]
	switch {
	case !isKnown:
		return refusal(connect.CodeInternal, "cannot %s '%s': %v", action, path, err)
	case code == connect.CodeResourceExhausted:
		return refusal(code, "cannot %s '%s': not enough disk space available", action, path)
	default:
		return refusal(code, "cannot %s '%s': %v", action, path, errno)
	}
}

// lookupError is fileError for a path that had to exist. A path that leads through a file does not exist either.
func lookupError(action, path string, err error) error {
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return refusal(connect.CodeNotFound, "path '%s' does not exist", path)
	}
	return fileError(action, path, err)
}

// requireFolder returns an error unless the path leads to a folder.
func requireFolder(path string) error {
	info, err := os.Stat(path)
	if err != nil {
		return lookupError("open", path, err)
	}
	if !info.IsDir() {
		return refusal(connect.CodeInvalidArgument, "path '%s' is not a directory", path)
	}
	return nil
}

// requireRegular refuses a folder, and anything that could block or never end, such as a FIFO or a device.
func requireRegular(path string, info fs.FileInfo) error {
	if info.IsDir() {
		return refusal(connect.CodeInvalidArgument, "path '%s' is a directory", path)
	}
	if !info.Mode().IsRegular() {
		return refusal(connect.CodeInvalidArgument, "path '%s' is a pipe, a socket or a device; use a command for it", path)
	}
	return nil
}

// validText makes a name fit for the protocol. A file's name may hold any bytes, and a message only UTF-8.
func validText(text string) string {
	return strings.ToValidUTF8(text, "\uFFFD")
}
