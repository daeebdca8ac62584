package files

import (
	"cmp"
	"compress/gzip"
	"context"
	"io"
	"mime"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"

	"helm-sandbox/internal/apis"
)

// maxCompressions bounds memory, for each takes about 1 MiB. Further downloads go uncompressed.
const maxCompressions = 4

// maxCompressedUnasked is the size up to which a client that merely allows gzip gets it. Node allows it on every
// request, and compressing a large file takes longer than sending it.
const maxCompressedUnasked = 1 << 20

var compressors = sync.Pool{New: func() any {
	compressor, _ := gzip.NewWriterLevel(nil, gzip.BestSpeed) // It fails only for an unknown level.
	return compressor
}}

// Download answers GET /files with a file's content, or a range of it.
func (s *Service) Download(w http.ResponseWriter, r *http.Request) {
	user, err := s.queryUser(r)
	if err != nil {
		writeError(w, err)
		return
	}
	path := user.Path(r.URL.Query().Get(apis.LinkPathParameter))
	file, info, err := openRegular(path, os.O_RDONLY)
	if err != nil {
		writeError(w, lookupError("read", path, err))
		return
	}
	defer file.Close()
	// A few of the kernel's files wait for more to read.
	stop := context.AfterFunc(r.Context(), func() { file.Close() })
	defer stop()

	accepted := parseAcceptEncoding(r.Header.Get("Accept-Encoding"))
	wholeFile := r.Method == http.MethodGet && !isRangeOrConditional(r.Header)
	canCompress := accepted.gzip && wholeFile
	if !canCompress && !accepted.identity {
		writeStatus(w, http.StatusNotAcceptable, "accept the encoding identity, or gzip for a whole file")
		return
	}
	setDownloadHeaders(w.Header(), path)
	switch {
	case canCompress && s.startCompression(r.Context(), accepted, info.Size()):
		defer func() { <-s.compressions }()
		sendCompressed(w, file)
	case wholeFile && statOf(info).Blocks == 0:
		// The size of a file in /proc or /sys says nothing of its content.
		send(w, file)
	default:
		http.ServeContent(w, r, "", info.ModTime(), file)
	}
}

func setDownloadHeaders(header http.Header, path string) {
	header.Set("Content-Type", cmp.Or(mime.TypeByExtension(filepath.Ext(path)), "application/octet-stream"))
	header.Set("Content-Disposition", mime.FormatMediaType("inline", map[string]string{"filename": filepath.Base(path)}))
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Cache-Control", "no-store")
	header.Set("Vary", "Accept-Encoding")
}

func isRangeOrConditional(header http.Header) bool {
	for _, name := range []string{"Range", "If-Match", "If-None-Match", "If-Modified-Since", "If-Unmodified-Since"} {
		if header.Get(name) != "" {
			return true
		}
	}
	return false
}

// startCompression takes a place among the compressions. It waits for one only if the client accepts nothing else.
func (s *Service) startCompression(ctx context.Context, accepted encodings, size int64) bool {
	if !accepted.identity {
		select {
		case s.compressions <- struct{}{}:
			return true
		case <-ctx.Done():
			return false
		}
	}
	// Clients know an empty file by its Content-Length.
	if size == 0 {
		return false
	}
	if size > maxCompressedUnasked && !accepted.gzipAlone {
		return false
	}
	select {
	case s.compressions <- struct{}{}:
		return true
	default:
		return false
	}
}

func sendCompressed(w http.ResponseWriter, file io.Reader) {
	w.Header().Set("Content-Encoding", "gzip")
	compressor, _ := compressors.Get().(*gzip.Writer)
	defer compressors.Put(compressor)
	compressor.Reset(w)
	send(compressor, file)
	_ = compressor.Close() // It fails only if the client has left.
}

// send breaks the connection if it fails, so that the client does not take a part for the whole.
func send(w io.Writer, file io.Reader) {
	if _, err := io.Copy(w, file); err != nil {
		panic(http.ErrAbortHandler)
	}
}

// encodings says which of our two encodings a client accepts.
type encodings struct {
	gzip, identity bool
	// gzipAlone says that it names no other, as E2B's clients do when they are told to use gzip.
	gzipAlone bool
}

func parseAcceptEncoding(header string) encodings {
	listed := map[string]bool{}
	for item := range strings.SplitSeq(strings.ToLower(header), ",") {
		name, parameter, _ := strings.Cut(item, ";")
		weight, err := strconv.ParseFloat(strings.TrimPrefix(strings.TrimSpace(parameter), "q="), 64)
		listed[strings.TrimSpace(name)] = err != nil || weight > 0
	}
	accepts := func(name string, otherwise bool) bool {
		for _, key := range []string{name, "*"} {
			if accepted, ok := listed[key]; ok {
				return accepted
			}
		}
		return otherwise
	}
	return encodings{
		gzip:      accepts("gzip", false),
		identity:  accepts("identity", true),
		gzipAlone: listed["gzip"] && len(listed) == 1,
	}
}
