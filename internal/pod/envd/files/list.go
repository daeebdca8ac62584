package files

import (
	"context"
	"errors"
	"io"
	"path/filepath"
	"slices"

	"connectrpc.com/connect"
	"google.golang.org/protobuf/proto"

	"helm-sandbox/internal/apis/envd/filesystempb"
	"helm-sandbox/internal/pod/envd/account"
)

// A listing is one message, so these bound the memory that it takes.
const (
	maxListedEntries = 20_000
	maxListingSize   = 4 << 20
)

// ListDir describes a folder's entries in the order of their names, each folder followed by its own entries.
func (s *Service) ListDir(
	ctx context.Context, request *connect.Request[filesystempb.ListDirRequest],
) (*connect.Response[filesystempb.ListDirResponse], error) {
	_, path, err := s.resolve(request.Header(), request.Msg.GetPath())
	if err != nil {
		return nil, err
	}
	if err := requireFolder(path); err != nil {
		return nil, err
	}
	list := listing{tables: s.accounts.Tables(), namesLeft: maxListedEntries, bytesLeft: maxListingSize}
	err = list.add(ctx, path, max(request.Msg.GetDepth(), 1))
	if errors.Is(err, errListingTooLong) {
		return nil, refusal(connect.CodeOutOfRange, "the listing of '%s' exceeds %d entries or %d MiB; "+
			"ask for less depth, or run a command such as find", path, maxListedEntries, maxListingSize>>20)
	}
	if err != nil {
		return nil, lookupError("list", path, err)
	}
	return connect.NewResponse(&filesystempb.ListDirResponse{Entries: list.entries}), nil
}

var errListingTooLong = errors.New("the listing is too long")

type listing struct {
	tables               account.Tables
	entries              []*filesystempb.EntryInfo
	namesLeft, bytesLeft int
}

// add lists a folder. It does not follow the links in it, and passes over entries that vanish or cannot be read.
func (l *listing) add(ctx context.Context, folder string, depth uint32) error {
	names, err := l.readNames(folder)
	if err != nil {
		return err
	}
	for _, name := range names {
		if err := ctx.Err(); err != nil {
			return err
		}
		path := filepath.Join(folder, name)
		entry, err := describe(path, l.tables)
		if err != nil {
			continue
		}
		l.entries = append(l.entries, entry)
		l.bytesLeft -= proto.Size(entry)
		if l.bytesLeft < 0 {
			return errListingTooLong
		}
		isFolder := entry.GetType() == filesystempb.FileType_FILE_TYPE_DIRECTORY && entry.SymlinkTarget == nil
		if depth == 1 || !isFolder {
			continue
		}
		if err := l.add(ctx, path, depth-1); errors.Is(err, errListingTooLong) {
			return err
		}
	}
	return ctx.Err()
}

// readNames returns a folder's names in order. It stops reading once there are too many.
func (l *listing) readNames(path string) ([]string, error) {
	folder, err := openFolder(path)
	if err != nil {
		return nil, err
	}
	defer folder.Close()
	names, err := folder.Readdirnames(l.namesLeft + 1)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	l.namesLeft -= len(names)
	if l.namesLeft < 0 {
		return nil, errListingTooLong
	}
	slices.Sort(names)
	return names, nil
}
