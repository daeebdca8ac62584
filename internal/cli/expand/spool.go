package expand

import (
	"bytes"
	"fmt"
	"io"
	"os"
)

// maxBuffered is how many bytes a spool keeps in memory.
const maxBuffered = 1 << 20

// spool holds output back until it is known to be wanted: in memory at first, and then in a temporary file.
type spool struct {
	buffer bytes.Buffer
	file   *os.File
	// err is the first failure to write to the file. copyTo reports it.
	err error
}

func (s *spool) write(p []byte) {
	s.buffer.Write(p)
	if s.buffer.Len() < maxBuffered || s.err != nil {
		return
	}
	if s.file == nil {
		file, err := os.CreateTemp("", "helm-sandbox-")
		if err != nil {
			return // With nowhere to write, such as in a read-only container, the output stays in memory.
		}
		// The file is removed now, so that a signal cannot leave it behind. If that fails, close tries again.
		_ = os.Remove(file.Name())
		s.file = file
	}
	_, s.err = s.buffer.WriteTo(s.file)
}

// copyTo writes all that the spool holds.
func (s *spool) copyTo(w io.Writer) error {
	if err := s.copyFileTo(w); err != nil {
		return fmt.Errorf("passing the output through a temporary file: %w", err)
	}
	_, err := s.buffer.WriteTo(w)
	return err
}

func (s *spool) copyFileTo(w io.Writer) error {
	if s.file == nil || s.err != nil {
		return s.err
	}
	if _, err := s.file.Seek(0, io.SeekStart); err != nil {
		return err
	}
	_, err := io.Copy(w, s.file)
	return err
}

func (s *spool) close() {
	if s.file != nil {
		_ = s.file.Close()
		_ = os.Remove(s.file.Name())
	}
}
