package files

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"os"

	"connectrpc.com/connect"
)

// maxComposeRequest bounds the list of sources.
const maxComposeRequest = 1 << 20

type composeRequest struct {
	SourcePaths []string `json:"source_paths"`
	Destination string   `json:"destination"`
	Username    string   `json:"username"`
}

// Compose answers POST /files/compose. It joins files into one, and then removes them.
func (s *Service) Compose(w http.ResponseWriter, r *http.Request) {
	var request composeRequest
	if err := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxComposeRequest)).Decode(&request); err != nil {
		writeStatus(w, http.StatusBadRequest, "cannot read the request as JSON: "+err.Error())
		return
	}
	written, err := s.compose(request)
	if err != nil {
		writeError(w, err)
		return
	}
	writeJSON(w, http.StatusOK, written)
}

func (s *Service) compose(request composeRequest) (writtenFile, error) {
	if len(request.SourcePaths) == 0 || request.Destination == "" {
		return writtenFile{}, refusal(connect.CodeInvalidArgument, "the request needs source_paths and a destination")
	}
	user, err := s.lookupUser(request.Username)
	if err != nil {
		return writtenFile{}, err
	}
	destination := user.Path(request.Destination)
	var sources []string
	for _, path := range request.SourcePaths {
		source := user.Path(path)
		if err := checkSource(source, destination); err != nil {
			return writtenFile{}, err
		}
		sources = append(sources, source)
	}
	content := &joinedFiles{paths: sources}
	defer content.closeCurrent()
	written, err := s.write(fileWrite{user: user, path: destination, content: content})
	if err != nil {
		return writtenFile{}, err
	}
	for _, source := range sources {
		// The result is whole, and a source may be listed twice or lie on a read-only volume.
		_ = os.Remove(source)
	}
	return written, nil
}

func checkSource(source, destination string) error {
	info, err := os.Stat(source)
	if err != nil {
		return lookupError("read", source, err)
	}
	if existing, err := os.Stat(destination); err == nil && os.SameFile(info, existing) {
		return refusal(connect.CodeInvalidArgument, "'%s' cannot be both a source and the destination", source)
	}
	return requireRegular(source, info)
}

// joinedFiles reads files one after another, with only one open at a time.
type joinedFiles struct {
	paths   []string
	current *os.File
}

func (j *joinedFiles) Read(buffer []byte) (int, error) {
	for len(j.paths) > 0 {
		if j.current == nil {
			file, _, err := openRegular(j.paths[0], os.O_RDONLY)
			if err != nil {
				return 0, lookupError("read", j.paths[0], err)
			}
			j.current = file
		}
		n, err := j.current.Read(buffer)
		if !errors.Is(err, io.EOF) {
			return n, err
		}
		j.closeCurrent()
		j.paths = j.paths[1:]
	}
	return 0, io.EOF
}

func (j *joinedFiles) closeCurrent() {
	if j.current != nil {
		j.current.Close()
		j.current = nil
	}
}
