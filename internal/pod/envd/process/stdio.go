package process

import (
	"errors"
	"math"
	"os"

	"connectrpc.com/connect"
	"github.com/creack/pty"
	"golang.org/x/sys/unix"

	"helm-sandbox/internal/apis/envd/processpb"
)

// stdio holds both ends of a process's standard streams. The daemon has either the terminal or the pipes.
type stdio struct {
	terminal *os.File
	// stdin is nil if the process reads from /dev/null.
	stdin, stdout, stderr *os.File

	childStdin, childStdout, childStderr *os.File
}

// openStdio opens what a request asks for. The caller closes the files, even after an error.
func openStdio(request *processpb.StartRequest) (*stdio, error) {
	files := &stdio{}
	if request.GetPty() != nil {
		return files, files.openTerminal(request.GetPty().GetSize())
	}
	// Old clients do not know the field, and expect an open input.
	return files, files.openPipes(request.Stdin == nil || request.GetStdin())
}

func (s *stdio) openPipes(withStdin bool) error {
	var err error
	if withStdin {
		s.childStdin, s.stdin, err = os.Pipe()
	} else {
		s.childStdin, err = os.Open(os.DevNull)
	}
	if err != nil {
		return err
	}
	s.stdout, s.childStdout, err = os.Pipe()
	if err != nil {
		return err
	}
	s.stderr, s.childStderr, err = os.Pipe()
	return err
}

func (s *stdio) openTerminal(size *processpb.PTY_Size) error {
	blocking, child, err := pty.Open()
	if err != nil {
		return err
	}
	defer blocking.Close()
	s.childStdin, s.childStdout, s.childStderr = child, child, child

	// The library's file has no deadlines, so a read or a write on it could never be interrupted.
	fd, err := unix.FcntlInt(blocking.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return err
	}
	err = unix.SetNonblock(fd, true)
	s.terminal = os.NewFile(uintptr(fd), blocking.Name())
	if err != nil {
		return err
	}
	return resize(s.terminal, size)
}

func resize(terminal *os.File, size *processpb.PTY_Size) error {
	if max(size.GetCols(), size.GetRows()) > math.MaxUint16 {
		return refuse(connect.CodeInvalidArgument, "a terminal has at most %d columns and rows", math.MaxUint16)
	}
	conn, err := terminal.SyscallConn()
	if err != nil {
		return err
	}
	window := &unix.Winsize{Col: uint16(size.GetCols()), Row: uint16(size.GetRows())}
	var ioctlErr error
	err = conn.Control(func(fd uintptr) { ioctlErr = unix.IoctlSetWinsize(int(fd), unix.TIOCSWINSZ, window) })
	return errors.Join(err, ioctlErr)
}

// giveTo passes the streams to the process's user, who could otherwise not open /dev/stderr or the terminal by name.
func (s *stdio) giveTo(own func(*os.File) error) error {
	err := errors.Join(own(s.childStdout), own(s.childStderr))
	if s.stdin != nil {
		return errors.Join(err, own(s.childStdin))
	}
	return err
}

func (s *stdio) closeChildEnds() { closeAll(s.childStdin, s.childStdout, s.childStderr) }

func (s *stdio) closeDaemonEnds() { closeAll(s.terminal, s.stdin, s.stdout, s.stderr) }

func closeAll(files ...*os.File) {
	for _, file := range files {
		_ = file.Close() // The file may be nil, or closed already.
	}
}
