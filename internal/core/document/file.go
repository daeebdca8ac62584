package document

import (
	"errors"
	"io/fs"
	"sort"
	"strings"
	"sync"
	"unicode/utf8"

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
	text := decode(src.Data)
	f := &File{
		Source:     src,
		Text:       text,
		lineStarts: sync.OnceValue(func() []int { return lineStarts(text) }),
	}
	if at := firstUnreadable(text); at >= 0 {
		return nil, finding.Errorf("encoding", "byte 0x%02X is not UTF-8 text", text[at]).
			At(f.AtOffset(at)).Hintf("save the file as UTF-8").List()
	}
	return f, nil
}

var errTooLarge = errors.New("the document is larger than the limit of " + finding.FormatSize(finding.MaxFileSize))

// Unreadable returns the finding for a file that could not be read.
func Unreadable(name string, err error) finding.List {
	position := finding.Position{File: name}
	if errors.Is(err, errTooLarge) {
		return finding.Errorf(finding.RuleLimit, "%v", err).At(position).
			Hintf("split it, or remove what is not used").List()
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err // The position already names the file.
	}
	return finding.Errorf(RuleFile, "cannot read it: %v", err).At(position).Hintf("check the path").List()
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

// At returns the position of a line and column of the text. Column 0 is the line's first word.
func (f *File) At(line, column int) finding.Position {
	starts := f.lineStarts()
	line = min(max(line, 1), len(starts))
	source := f.Text[starts[line-1]:]
	if line < len(starts) {
		source = f.Text[starts[line-1] : starts[line]-1]
	}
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
