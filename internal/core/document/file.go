// Package document reads JSON and YAML as people save them, and remembers where everything stood.
package document

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"io/fs"
	"sort"
	"strings"
	"sync"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"

	"helm-sandbox/internal/core/finding"
)

// Source is the bytes of a file, or of a part of one.
type Source struct {
	Name string
	Data []byte
	// Key is the name that the source has in a ConfigMap, where that is not its file's.
	Key string
	// LinesAbove and Indent place a part, such as a key of a ConfigMap manifest, in its file.
	LinesAbove, Indent int
}

// File is a source as UTF-8 text with Unix line ends.
type File struct {
	Source
	Text       string
	lineStarts func() []int
}

// Open decodes a source.
func Open(src Source) (*File, finding.List) {
	if len(src.Data) > finding.MaxFileSize {
		return nil, Unreadable(src.Name, errTooLarge)
	}
	data := src.Data
	if decoder := decoderFor(data); decoder != nil {
		// The decoders replace what they cannot read, and do not fail.
		data, _, _ = transform.Bytes(decoder, data)
	}
	text := strings.ReplaceAll(strings.ReplaceAll(string(data), "\r\n", "\n"), "\r", "\n")
	// Files that were joined or saved twice carry marks past the first byte.
	text = strings.ReplaceAll(strings.TrimLeft(text, "\ufeff"), "\n\ufeff", "\n")
	// DOS tools end a text file with Ctrl-Z.
	text = strings.TrimSuffix(text, "\x1a")
	f := &File{Source: src, Text: text}
	f.lineStarts = sync.OnceValue(func() []int { return lineStarts(text) })
	if at := firstUnreadable(text); at >= 0 {
		return nil, finding.Errorf("encoding", "byte 0x%02X is not UTF-8 text", text[at]).
			At(f.AtOffset(at)).Hintf("save the file as UTF-8").List()
	}
	return f, nil
}

var errTooLarge = errors.New("the document is larger than the limit of " + finding.FormatSize(finding.MaxFileSize))

// Unreadable returns the finding for a file that could not be read.
func Unreadable(name string, err error) finding.List {
	f := finding.Errorf("file", "cannot read it: %v", err).Hintf("check the path")
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		f.Message = "cannot read it: " + pathErr.Err.Error()
	} else if errors.Is(err, errTooLarge) {
		f = finding.Errorf(finding.RuleLimit, "%v", err).Hintf("split it, or remove what is not used")
	}
	return f.At(finding.Position{File: name}).List()
}

// UTF8 returns a stream's text as UTF-8, whichever Unicode encoding it was saved in.
func UTF8(r io.Reader) io.Reader {
	buffered := bufio.NewReader(r)
	head, _ := buffered.Peek(4) // A shorter stream is judged by what it has.
	if decoder := decoderFor(head); decoder != nil {
		return transform.NewReader(buffered, decoder)
	}
	return buffered
}

func decoderFor(head []byte) transform.Transformer {
	has := func(prefix string) bool { return bytes.HasPrefix(head, []byte(prefix)) }
	switch {
	case has("\xff\xfe\x00\x00"), has("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewDecoder()
	case has("\xfe\xff"), len(head) > 1 && head[0] == 0 && head[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder()
	case has("\xff\xfe"), len(head) > 1 && head[0] != 0 && head[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder()
	}
	return nil
}

func firstUnreadable(text string) int {
	if utf8.ValidString(text) {
		return strings.IndexByte(text, 0)
	}
	for i, r := range text {
		if r == utf8.RuneError && !strings.HasPrefix(text[i:], "\ufffd") {
			return i
		}
	}
	return -1
}

func lineStarts(text string) []int {
	starts := []int{0}
	for i := range len(text) {
		if text[i] == '\n' {
			starts = append(starts, i+1)
		}
	}
	return starts
}

// At returns the position of a line and column of the text.
func (f *File) At(line, column int) finding.Position {
	starts := f.lineStarts()
	line = min(max(line, 1), len(starts))
	source, _, _ := strings.Cut(f.Text[starts[line-1]:], "\n")
	if column < 1 {
		column = 1 + len(source) - len(strings.TrimLeft(source, " \t"))
	}
	return finding.Position{
		File:   f.Name,
		Line:   line + f.LinesAbove,
		Column: column + f.Indent,
		Source: strings.Repeat(" ", f.Indent) + source,
	}
}

// AtOffset returns the position of a byte of the text.
func (f *File) AtOffset(offset int) finding.Position {
	offset = min(max(offset, 0), len(f.Text))
	starts := f.lineStarts()
	line := sort.SearchInts(starts, offset+1)
	return f.At(line, 1+utf8.RuneCountInString(f.Text[starts[line-1]:offset]))
}
