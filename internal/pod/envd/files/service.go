// Package files serves a sandbox's files: the file-system service, and the /files routes that move their contents.
//
// It acts with the daemon's own rights. A request's user decides where relative paths start, and who owns what is
// written. Whoever may call it may also run a command as any user that the daemon can become.
package files

import (
	"context"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"sync"
	"syscall"

	"connectrpc.com/connect"

	"helm-sandbox/internal/apis/envd/filesystempb"
	"helm-sandbox/internal/pod/envd/account"
)

// Service serves the files. Its caller authenticates the requests.
type Service struct {
	accounts *account.Resolver
	budget   *watchBudget
	pollers  pollers
	// compressions holds one value for each download that is being compressed.
	compressions chan struct{}
	// overwrites keep two uploads to one file from mixing. A file's inode number picks its lock.
	overwrites [16]sync.Mutex
}

var _ filesystempb.FilesystemHandler = (*Service)(nil)

// New returns a service that acts for the resolver's users.
func New(accounts *account.Resolver) *Service {
	return &Service{
		accounts:     accounts,
		budget:       newWatchBudget(maxWatches, maxWatchedFolders),
		compressions: make(chan struct{}, maxCompressions),
	}
}

// Close stops the watchers that clients poll. Everything else ends with its request.
func (s *Service) Close() {
	s.pollers.removeAll()
}

// resolve returns the user that a call names, and the absolute form of its path.
func (s *Service) resolve(header http.Header, path string) (account.User, string, error) {
	user, err := s.accounts.FromHeader(header)
	if err != nil {
		return account.User{}, "", connect.NewError(connect.CodeUnauthenticated, err)
	}
	return user, user.Path(path), nil
}

// Stat describes one entry.
func (s *Service) Stat(
	_ context.Context, request *connect.Request[filesystempb.StatRequest],
) (*connect.Response[filesystempb.StatResponse], error) {
	_, path, err := s.resolve(request.Header(), request.Msg.GetPath())
	if err != nil {
		return nil, err
	}
	entry, err := describe(path, s.accounts.Tables())
	if err != nil {
		return nil, lookupError("describe", path, err)
	}
	return connect.NewResponse(&filesystempb.StatResponse{Entry: entry}), nil
}

// MakeDir makes a folder and its parents.
func (s *Service) MakeDir(
	_ context.Context, request *connect.Request[filesystempb.MakeDirRequest],
) (*connect.Response[filesystempb.MakeDirResponse], error) {
	user, path, err := s.resolve(request.Header(), request.Msg.GetPath())
	if err != nil {
		return nil, err
	}
	if requireFolder(path) == nil {
		return nil, refusal(connect.CodeAlreadyExists, "directory '%s' already exists", path)
	}
	if err := user.MkdirAll(path); err != nil {
		return nil, fileError("make the directory", path, err)
	}
	entry, err := describe(path, s.accounts.Tables())
	if err != nil {
		return nil, lookupError("describe", path, err)
	}
	return connect.NewResponse(&filesystempb.MakeDirResponse{Entry: entry}), nil
}

// Move renames an entry, and makes the folders that its new path needs.
func (s *Service) Move(
	ctx context.Context, request *connect.Request[filesystempb.MoveRequest],
) (*connect.Response[filesystempb.MoveResponse], error) {
	user, source, err := s.resolve(request.Header(), request.Msg.GetSource())
	if err != nil {
		return nil, err
	}
	if request.Msg.GetSource() == "" || request.Msg.GetDestination() == "" {
		return nil, refusal(connect.CodeInvalidArgument, "a move needs both a source and a destination")
	}
	destination := user.Path(request.Msg.GetDestination())
	if _, err := os.Lstat(source); err != nil {
		return nil, lookupError("move", source, err)
	}
	if err := user.MkdirAll(filepath.Dir(destination)); err != nil {
		return nil, fileError("make the directory", filepath.Dir(destination), err)
	}
	if err := move(ctx, source, destination); err != nil {
		return nil, fileError("move '"+source+"' to", destination, err)
	}
	entry, err := describe(destination, s.accounts.Tables())
	if err != nil {
		return nil, lookupError("describe", destination, err)
	}
	return connect.NewResponse(&filesystempb.MoveResponse{Entry: entry}), nil
}

// Remove deletes an entry and all that is in it. An entry that does not exist is no error.
func (s *Service) Remove(
	_ context.Context, request *connect.Request[filesystempb.RemoveRequest],
) (*connect.Response[filesystempb.RemoveResponse], error) {
	_, path, err := s.resolve(request.Header(), request.Msg.GetPath())
	if err != nil {
		return nil, err
	}
	if err := checkRemovable(request.Msg.GetPath(), path); err != nil {
		return nil, err
	}
	err = os.RemoveAll(path)
	if err != nil && !errors.Is(err, syscall.ENOTDIR) {
		return nil, fileError("remove", path, err)
	}
	return connect.NewResponse(&filesystempb.RemoveResponse{}), nil
}

// checkRemovable refuses the two paths that an unset variable yields, which would remove far more than was meant.
func checkRemovable(given, absolute string) error {
	if given == "" || absolute == "/" {
		return refusal(connect.CodeInvalidArgument, "will not remove '%s'; name a file or a directory", given)
	}
	return nil
}
