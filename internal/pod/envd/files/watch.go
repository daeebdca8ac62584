package files

import (
	"context"
	"errors"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"connectrpc.com/connect"
	"github.com/fsnotify/fsnotify"

	"helm-sandbox/internal/apis/envd/filesystempb"
	"helm-sandbox/internal/pod/envd/account"
)

var eventTypes = []struct {
	operation fsnotify.Op
	eventType filesystempb.EventType
}{
	{fsnotify.Create, filesystempb.EventType_EVENT_TYPE_CREATE},
	{fsnotify.Write, filesystempb.EventType_EVENT_TYPE_WRITE},
	{fsnotify.Chmod, filesystempb.EventType_EVENT_TYPE_CHMOD},
	{fsnotify.Rename, filesystempb.EventType_EVENT_TYPE_RENAME},
	{fsnotify.Remove, filesystempb.EventType_EVENT_TYPE_REMOVE},
}

// watchRequest is what the streamed and the polled forms of a watch both ask for.
type watchRequest interface {
	GetPath() string
	GetRecursive() bool
	GetIncludeEntry() bool
	GetAllowNetworkMounts() bool
}

// watch follows the changes in one folder. Only one goroutine may use it.
type watch struct {
	root         string
	recursive    bool
	includeEntry bool
	tables       account.Tables
	budget       *watchBudget
	notifier     *fsnotify.Watcher
	// folders are the paths that the notifier watches.
	folders map[string]bool
}

// reportFunc passes an event on. An error ends the watch.
type reportFunc func(*filesystempb.FilesystemEvent) error

// startWatch returns a watch that misses nothing from now on. The caller closes it.
func (s *Service) startWatch(header http.Header, request watchRequest) (*watch, error) {
	_, root, err := s.resolve(header, request.GetPath())
	if err != nil {
		return nil, err
	}
	if err := requireFolder(root); err != nil {
		return nil, err
	}
	if !request.GetAllowNetworkMounts() && isOnNetworkMount(root) {
		return nil, refusal(connect.CodeInvalidArgument, "'%s' is on a network file system, where a watch may miss "+
			"changes; set allowNetworkMounts to watch it all the same", root)
	}
	if !s.budget.watches.TryAcquire(1) {
		return nil, tooManyWatches()
	}
	notifier, err := fsnotify.NewWatcher()
	if err != nil {
		s.budget.watches.Release(1)
		return nil, refusal(connect.CodeResourceExhausted,
			"cannot watch '%s': %v; the node's fs.inotify.max_user_instances may be too low", root, err)
	}
	w := &watch{
		root:         root,
		recursive:    request.GetRecursive(),
		includeEntry: request.GetIncludeEntry(),
		tables:       s.accounts.Tables(),
		budget:       s.budget,
		notifier:     notifier,
		folders:      map[string]bool{},
	}
	if err := w.addFolder(root, func(string) error { return nil }); err != nil {
		w.close()
		return nil, lookupError("watch", root, err)
	}
	return w, nil
}

func (w *watch) close() {
	w.notifier.Close()
	w.budget.folders.Release(int64(len(w.folders)))
	w.budget.watches.Release(1)
}

// run reports changes until the context ends or a pause is due. It returns an error rather than lose a change unsaid.
func (w *watch) run(ctx context.Context, pause <-chan time.Time, report reportFunc) error {
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-pause:
			return nil
		case event := <-w.notifier.Events:
			if err := w.handle(event, report); err != nil {
				return err
			}
		case err := <-w.notifier.Errors:
			// EINVAL only says that the kernel had dropped a folder's watch before the notifier did.
			if !errors.Is(err, syscall.EINVAL) {
				return refusal(connect.CodeDataLoss, "the watch of '%s' lost changes (%v); start another", w.root, err)
			}
		}
	}
}

func (w *watch) handle(event fsnotify.Event, report reportFunc) error {
	path := filepath.Clean(event.Name)
	if strings.HasPrefix(filepath.Base(path), scratchPrefix) {
		return nil
	}
	if event.Has(fsnotify.Remove) {
		w.dropFolder(path)
	}
	if event.Has(fsnotify.Rename) && w.folders[path] {
		w.dropMoved(path)
	}
	for _, known := range eventTypes {
		if !event.Has(known.operation) {
			continue
		}
		if err := report(w.event(path, known.eventType)); err != nil {
			return err
		}
	}
	if !w.recursive || !event.Has(fsnotify.Create) || !isPlainFolder(path) {
		return nil
	}
	// What was put in the new folder before it was watched has no event of its own.
	return w.addSubfolder(path, func(found string) error {
		return report(w.event(found, filesystempb.EventType_EVENT_TYPE_CREATE))
	})
}

func (w *watch) event(path string, eventType filesystempb.EventType) *filesystempb.FilesystemEvent {
	name, _ := filepath.Rel(w.root, path) // Both paths are absolute.
	event := &filesystempb.FilesystemEvent{Name: validText(name), Type: eventType}
	isGone := eventType == filesystempb.EventType_EVENT_TYPE_REMOVE ||
		eventType == filesystempb.EventType_EVENT_TYPE_RENAME
	if w.includeEntry && !isGone {
		event.Entry, _ = describe(path, w.tables) // An entry that has gone since then is left out.
	}
	return event
}

// addFolder watches a folder. A recursive watch takes in the folders below it too, and calls found for each entry.
func (w *watch) addFolder(path string, found func(path string) error) error {
	if !w.folders[path] && !w.budget.folders.TryAcquire(1) {
		return refusal(connect.CodeOutOfRange, "the sandbox's watches would cover more than %d directories; "+
			"watch a smaller part of '%s'", maxWatchedFolders, w.root)
	}
	w.folders[path] = true
	err := w.notifier.Add(path)
	if errors.Is(err, syscall.ENOSPC) {
		return refusal(connect.CodeResourceExhausted,
			"cannot watch '%s': the node's fs.inotify.max_user_watches is used up", path)
	}
	if err != nil || !w.recursive {
		return err
	}
	return eachEntry(path, func(entry fs.DirEntry) error {
		child := filepath.Join(path, entry.Name())
		if err := found(child); err != nil || !entry.IsDir() {
			return err
		}
		return w.addSubfolder(child, found)
	})
}

// addSubfolder passes over a folder that has gone already, or that the daemon may not read.
func (w *watch) addSubfolder(path string, found func(path string) error) error {
	err := w.addFolder(path, found)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.ENOTDIR) {
		w.dropFolder(path)
		return nil
	}
	return err
}

func (w *watch) dropFolder(path string) {
	if w.folders[path] {
		_ = w.notifier.Remove(path) // The kernel may have dropped it first.
		delete(w.folders, path)
		w.budget.folders.Release(1)
	}
}

// dropMoved stops watching a folder and those below it, which the notifier would go on reporting by their old paths.
func (w *watch) dropMoved(path string) {
	for folder := range w.folders {
		if isWithin(folder, path) {
			w.dropFolder(folder)
		}
	}
	// The folder may have been found at its new path already. The notifier then took it for the one just dropped.
	watched := map[string]bool{}
	for _, folder := range w.notifier.WatchList() {
		watched[folder] = true
	}
	for folder := range w.folders {
		if !watched[folder] {
			_ = w.notifier.Add(folder) // If this one has gone too, its own event follows.
		}
	}
}

// isPlainFolder reports whether the path is a folder, and not a link to one.
func isPlainFolder(path string) bool {
	info, err := os.Lstat(path)
	return err == nil && info.IsDir()
}
