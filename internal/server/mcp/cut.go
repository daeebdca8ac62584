package mcp

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// These bounds keep a result within a model's context, and the server's memory flat.
const (
	// maxOutputBytes is for each of a command's two streams.
	maxOutputBytes = 32 << 10
	maxReadBytes   = 64 << 10
	maxListItems   = 500
)

// cutList returns the start of a list, and a note if that is not all of it. The list is never nil.
func cutList[T any](list []T, hint string) (kept []T, note string) {
	if len(list) <= maxListItems {
		return append([]T{}, list...), ""
	}
	return list[:maxListItems], fmt.Sprintf("The list is cut to the first %d of %d. %s", maxListItems, len(list), hint)
}

// output keeps the start and the end of a stream, since a program's first error and its summary are there.
type output struct {
	head  []byte
	tail  []byte
	total int64
}

const halfOutputBytes = maxOutputBytes / 2

func (o *output) add(data []byte) {
	o.total += int64(len(data))
	room := min(len(data), halfOutputBytes-len(o.head))
	o.head = append(o.head, data[:room]...)
	o.tail = append(o.tail, lastBytes(data[room:], halfOutputBytes)...)
	o.tail = lastBytes(o.tail, halfOutputBytes)
}

func (o *output) isCut() bool { return o.total > maxOutputBytes }

// String returns what was kept, and says in its place how much was not.
func (o *output) String() string {
	if !o.isCut() {
		return asText(string(o.head) + string(o.tail))
	}
	head := trimPartialEnd(o.head)
	tail := trimPartialStart(o.tail)
	lost := o.total - int64(len(head)+len(tail))
	return asText(fmt.Sprintf("%s\n[… %d bytes are cut here …]\n%s", head, lost, tail))
}

func asText(text string) string { return strings.ToValidUTF8(text, string(utf8.RuneError)) }

func lastBytes(data []byte, count int) []byte { return data[max(0, len(data)-count):] }

// trimPartialEnd drops a character whose last bytes are missing.
func trimPartialEnd(data []byte) []byte {
	for i := len(data) - 1; i >= 0 && i > len(data)-utf8.UTFMax; i-- {
		if utf8.RuneStart(data[i]) && !utf8.FullRune(data[i:]) {
			return data[:i]
		}
	}
	return data
}

// trimPartialStart drops a character whose first bytes are missing.
func trimPartialStart(data []byte) []byte {
	for i := range min(len(data), utf8.UTFMax) {
		if utf8.RuneStart(data[i]) {
			return data[i:]
		}
	}
	return data
}
