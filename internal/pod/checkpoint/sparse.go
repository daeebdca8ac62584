package checkpoint

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"

	"golang.org/x/sys/unix"
)

// extent is a part of a file that is not a hole. A layer has it in big-endian order.
type extent struct {
	Offset, Length int64
}

// extentsOf finds a file's data. On a file system that knows no holes, that is the whole file.
func extentsOf(file *os.File, size int64) []extent {
	var extents []extent
	for offset := int64(0); offset < size; {
		start, err := file.Seek(offset, unix.SEEK_DATA)
		if errors.Is(err, unix.ENXIO) || start >= size {
			break
		}
		end, holeErr := file.Seek(start, unix.SEEK_HOLE)
		if err != nil || holeErr != nil || end <= start {
			return []extent{{Length: size}}
		}
		offset = min(end, size)
		extents = append(extents, extent{Offset: start, Length: offset - start})
	}
	return extents
}

func dataSize(extents []extent) int64 {
	var size int64
	for _, e := range extents {
		size += e.Length
	}
	return size
}

// copyExtent writes exactly the extent's length. Another container may shorten a file on a shared volume after its
// size is in the layer, and then zeros make up the rest.
func copyExtent(w io.Writer, file *os.File, e extent, buffer []byte) error {
	for done := int64(0); done < e.Length; {
		part := buffer[:min(e.Length-done, int64(len(buffer)))]
		n, err := file.ReadAt(part, e.Offset+done)
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		clear(part[n:])
		if _, err := w.Write(part); err != nil {
			return err
		}
		done += int64(len(part))
	}
	return nil
}

// restoreExtents fills an empty file from the entry of a sparse one.
func restoreExtents(file *os.File, size int64, entry io.Reader, buffer []byte) error {
	for {
		var e extent
		err := binary.Read(entry, binary.BigEndian, &e)
		if errors.Is(err, io.EOF) {
			return file.Truncate(size)
		}
		if err != nil {
			return err
		}
		if e.Offset < 0 || e.Offset > size || e.Length <= 0 || e.Length > size-e.Offset {
			return fmt.Errorf("%d bytes at offset %d are not in a file of %d bytes", e.Length, e.Offset, size)
		}
		n, err := io.CopyBuffer(io.NewOffsetWriter(file, e.Offset), io.LimitReader(entry, e.Length), buffer)
		if err != nil {
			return err
		}
		if n < e.Length {
			return io.ErrUnexpectedEOF
		}
	}
}
