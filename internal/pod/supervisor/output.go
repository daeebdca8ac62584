package supervisor

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"time"
)

const (
	// maxLineBytes is where a line is broken, so that a very long one is never held in memory.
	maxLineBytes = 16 << 10
	// flushTimeout bounds the wait for the last lines, because a daemon may hold a pipe open.
	flushTimeout = 200 * time.Millisecond
)

// outputRelay copies the output of warm processes to the container's log.
type outputRelay struct {
	copying sync.WaitGroup
}

// pipeTo returns a file whose lines are copied to w, each under a process's name. The caller closes it.
func (o *outputRelay) pipeTo(w io.Writer, name string) (*os.File, error) {
	reader, writer, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	o.copying.Go(func() { copyLines(w, reader, "["+name+"] ") })
	return writer, nil
}

// flush waits for the lines that are still in the pipes.
func (o *outputRelay) flush() {
	flushed := make(chan struct{})
	go func() {
		o.copying.Wait()
		close(flushed)
	}()
	select {
	case <-flushed:
	case <-time.After(flushTimeout):
	}
}

func copyLines(w io.Writer, r io.Reader, prefix string) {
	lines := bufio.NewReaderSize(r, maxLineBytes)
	for {
		line, err := lines.ReadSlice('\n')
		if len(line) > 0 {
			fmt.Fprintf(w, "%s%s\n", prefix, bytes.TrimSuffix(line, []byte("\n")))
		}
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			return
		}
	}
}
