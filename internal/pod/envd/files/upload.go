package files

import (
	"cmp"
	"compress/gzip"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"strings"

	"connectrpc.com/connect"

	"helm-sandbox/internal/apis"
)

// maxFilesPerUpload bounds the reply, which describes each file.
const maxFilesPerUpload = 10_000

// formEscapes undoes what browsers and Node do to a file's name in a form.
var formEscapes = strings.NewReplacer("%22", `"`, "%0A", "\n", "%0D", "\r")

// loneBackslashes escapes each backslash that is not part of an escape already.
var loneBackslashes = strings.NewReplacer(`\\`, `\\`, `\"`, `\"`, `\`, `\\`)

// Upload answers POST /files. The body is one file's content, or a form whose parts named "file" are files.
func (s *Service) Upload(w http.ResponseWriter, r *http.Request) {
	written, err := s.upload(r)
	if err != nil {
		writeError(w, err)
		return
	}
	writeJSON(w, http.StatusOK, written)
}

func (s *Service) upload(r *http.Request) ([]writtenFile, error) {
	user, err := s.queryUser(r)
	if err != nil {
		return nil, err
	}
	metadata, err := metadataFrom(r.Header)
	if err != nil {
		return nil, err
	}
	body, err := decodedBody(r)
	if err != nil {
		return nil, err
	}
	path := r.URL.Query().Get(apis.LinkPathParameter)
	file := fileWrite{user: user, metadata: metadata}
	mediaType, parameters, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	switch {
	case mediaType == "multipart/form-data":
		return s.uploadForm(multipart.NewReader(body, parameters["boundary"]), path, file)
	case mediaType != "application/octet-stream":
		return nil, refusal(connect.CodeInvalidArgument,
			"the Content-Type is %q; send multipart/form-data or application/octet-stream", r.Header.Get("Content-Type"))
	case path == "":
		return nil, refusal(connect.CodeInvalidArgument, "an application/octet-stream upload needs the query parameter path")
	}
	file.path = user.Path(path)
	file.content = sentContent{body}
	written, err := s.write(file)
	return []writtenFile{written}, err
}

// uploadForm writes each file as it arrives. The query's path outranks a part's name, for a link is signed for it.
func (s *Service) uploadForm(form *multipart.Reader, queryPath string, file fileWrite) ([]writtenFile, error) {
	var written []writtenFile
	seen := map[string]bool{}
	for {
		part, name, err := nextFile(form)
		if err != nil {
			return nil, err
		}
		if part == nil {
			break
		}
		path := cmp.Or(queryPath, name)
		if path == "" {
			return nil, refusal(connect.CodeInvalidArgument, "a file has no name; give it one, or add the query parameter path")
		}
		file.path = file.user.Path(path)
		file.content = sentContent{part}
		if seen[file.path] {
			return nil, refusal(connect.CodeInvalidArgument,
				"the form has two files for '%s'; only the files before the second one were written", file.path)
		}
		if len(written) == maxFilesPerUpload {
			return nil, refusal(connect.CodeInvalidArgument,
				"only the form's first %d files were written; send the rest in another request", maxFilesPerUpload)
		}
		seen[file.path] = true
		entry, err := s.write(file)
		if err != nil {
			return nil, err
		}
		written = append(written, entry)
	}
	if len(written) == 0 {
		return nil, refusal(connect.CodeInvalidArgument, `the form has no part named "file"`)
	}
	return written, nil
}

// nextFile returns the form's next file and its name, or nil after the last one.
func nextFile(form *multipart.Reader) (*multipart.Part, string, error) {
	for {
		part, err := form.NextPart()
		if err == io.EOF { //nolint:errorlint // A form that breaks off yields an error that wraps io.EOF.
			return nil, "", nil
		}
		if err != nil {
			return nil, "", refusal(connect.CodeInvalidArgument, "cannot read the form: %v", err)
		}
		parameters, err := parseDisposition(part.Header.Get("Content-Disposition"))
		if err != nil {
			return nil, "", refusal(connect.CodeInvalidArgument, "cannot read a part's Content-Disposition: %v", err)
		}
		if parameters["name"] == "file" {
			return part, formEscapes.Replace(parameters["filename"]), nil
		}
	}
}

// parseDisposition keeps the folders in a file's name, which Part.FileName drops. It also keeps backslashes, which
// some clients escape, and which browsers and Node do not.
func parseDisposition(header string) (map[string]string, error) {
	_, parameters, err := mime.ParseMediaType(loneBackslashes.Replace(header))
	if err != nil {
		_, parameters, err = mime.ParseMediaType(strings.ReplaceAll(header, `\`, `\\`))
	}
	return parameters, err
}

func decodedBody(r *http.Request) (io.Reader, error) {
	switch encoding := strings.ToLower(r.Header.Get("Content-Encoding")); encoding {
	case "", "identity":
		return r.Body, nil
	case "gzip":
		body, err := gzip.NewReader(r.Body)
		if err != nil {
			return nil, refusal(connect.CodeInvalidArgument, "the body is not gzip, as its Content-Encoding says: %v", err)
		}
		return body, nil
	default:
		return nil, refusal(connect.CodeInvalidArgument, "the Content-Encoding is %q; send gzip, or none", encoding)
	}
}

// sentContent marks a failure to read as the client's, to tell it from a failure to write.
type sentContent struct{ io.Reader }

func (c sentContent) Read(buffer []byte) (int, error) {
	n, err := c.Reader.Read(buffer)
	if err != nil && !errors.Is(err, io.EOF) {
		return n, refusal(connect.CodeInvalidArgument, "cannot read the file that was sent: %v", err)
	}
	return n, err
}
