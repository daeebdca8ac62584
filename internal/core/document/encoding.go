package document

import (
	"bufio"
	"bytes"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

const byteOrderMark = "\ufeff"

// decode returns a file's bytes as UTF-8 with Unix line ends.
func decode(data []byte) string {
	if decoder := decoderFor(data); decoder != nil {
		// The decoders replace what they cannot read, and do not fail.
		data, _, _ = transform.Bytes(decoder, data)
	}
	text := strings.ReplaceAll(string(data), "\r\n", "\n")
	text = strings.ReplaceAll(text, "\r", "\n")
	// Files that were joined or saved twice carry marks past the first byte.
	text = strings.TrimLeft(text, byteOrderMark)
	text = strings.ReplaceAll(text, "\n"+byteOrderMark, "\n")
	// DOS tools end a text file with Ctrl-Z.
	return strings.TrimSuffix(text, "\x1a")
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

// decoderFor returns the decoder for text that starts with these bytes, or nil for UTF-8.
func decoderFor(head []byte) transform.Transformer {
	startsWith := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	// UTF-16 without a byte order mark shows in the zero half of its first character.
	zeroFirst := len(head) > 1 && head[0] == 0 && head[1] != 0
	zeroSecond := len(head) > 1 && head[0] != 0 && head[1] == 0
	switch {
	case startsWith("\xff\xfe\x00\x00"), startsWith("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewDecoder()
	case startsWith("\xfe\xff"), zeroFirst:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder()
	case startsWith("\xff\xfe"), zeroSecond:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder()
	}
	return nil
}

// firstUnreadable returns the offset of the first byte that is not text, or -1.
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
