package expand

import (
	"bytes"
	"fmt"
	"io"
	"os"
)

// spool holds output back until it is known to be wanted: in memory at first, then in a file.
type spool struct {
	buffer bytes.Buffer
	file   *os.File
	err    error
}

func (s *spool) write(p []byte) {
	const inMemory = 1 << 20
	if s.buffer.Write(p); s.buffer.Len() < inMemory || s.err != nil {
		return
	}
	if s.file == nil {
		// With nowhere to write, such as in a read-only container, memory must do.
		var err error
		if s.file, err = os.CreateTemp("", "helm-sandbox-"); err != nil {
			return
		}
		_ = os.Remove(s.file.Name()) // Now, so that no signal leaves it behind; close tries again.
	}
	_, s.err = s.buffer.WriteTo(s.file)
}

func (s *spool) copyTo(w io.Writer) error {
	if s.file != nil && s.err == nil {
		if _, s.err = s.file.Seek(0, io.SeekStart); s.err == nil {
			_, s.err = io.Copy(w, s.file)
		}
	}
	if s.err != nil {
		return fmt.Errorf("passing the output through a temporary file: %w", s.err)
	}
	_, err := s.buffer.WriteTo(w)
	return err
}

func (s *spool) close() {
	if s.file != nil {
		_ = s.file.Close()
		_ = os.Remove(s.file.Name())
	}
}
