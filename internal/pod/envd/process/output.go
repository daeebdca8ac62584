package process

import (
	"bytes"
	"errors"
	"io"
	"os"
	"syscall"
	"time"

	"helm-sandbox/internal/apis/envd/processpb"
)

const (
	// chunkBytes is the most output in one event.
	chunkBytes = 32 << 10
	// maxPipeBytes is the most that Linux lets a pipe hold, by default.
	maxPipeBytes = 1 << 20
)

type dataEvent = processpb.ProcessEvent_DataEvent

// source is a file from which a process's output comes.
type source struct {
	file *os.File
	wrap func([]byte) *dataEvent
}

func (s *stdio) sources() []source {
	if s.terminal != nil {
		return []source{{s.terminal, terminalEvent}}
	}
	return []source{{s.stdout, stdoutEvent}, {s.stderr, stderrEvent}}
}

func stdoutEvent(data []byte) *dataEvent {
	return &dataEvent{Output: &processpb.ProcessEvent_DataEvent_Stdout{Stdout: data}}
}

func stderrEvent(data []byte) *dataEvent {
	return &dataEvent{Output: &processpb.ProcessEvent_DataEvent_Stderr{Stderr: data}}
}

func terminalEvent(data []byte) *dataEvent {
	return &dataEvent{Output: &processpb.ProcessEvent_DataEvent_Pty{Pty: data}}
}

// relay publishes the output until the file ends, or its read deadline passes. It reads a chunk only when the readers
// have taken the last one, so a slow reader fills the pipe, and the kernel makes the process wait.
func (s source) relay(output *broadcast) {
	buffer := make([]byte, chunkBytes)
	err := s.publishAll(output, s.file, buffer)
	if !errors.Is(err, os.ErrDeadlineExceeded) {
		return
	}
	// The process has exited, but with a slow reader its last output is still in the pipe. The limit is for a child
	// that it left behind, which may write for ever.
	if s.file.SetReadDeadline(time.Time{}) == nil {
		_ = s.publishAll(output, io.LimitReader(buffered{s.file}, maxPipeBytes), buffer) // Any error is the end.
	}
}

// publishAll returns the error that ended the reading. A terminal ends with EIO, and a pipe with io.EOF.
func (s source) publishAll(output *broadcast, reader io.Reader, buffer []byte) error {
	for {
		n, err := reader.Read(buffer)
		if n > 0 {
			output.publish(s.wrap(bytes.Clone(buffer[:n])))
		}
		if err != nil {
			return err
		}
	}
}

// buffered reads what a non-blocking file holds now, and ends where a read would have to wait.
type buffered struct{ file *os.File }

func (b buffered) Read(buffer []byte) (int, error) {
	conn, err := b.file.SyscallConn()
	if err != nil {
		return 0, err
	}
	var n int
	err = conn.Control(func(fd uintptr) { n, _ = syscall.Read(int(fd), buffer) })
	if err != nil || n <= 0 {
		return 0, io.EOF
	}
	return n, nil
}

// discard reads a pipe to its end, so that a child in the background is neither blocked nor killed when it writes.
func discard(pipe *os.File) {
	defer pipe.Close()
	if pipe.SetReadDeadline(time.Time{}) == nil {
		_, _ = io.Copy(io.Discard, pipe) // Any error is the end.
	}
}
