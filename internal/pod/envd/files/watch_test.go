package files

import (
	"context"
	"errors"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"connectrpc.com/connect"
	"github.com/fsnotify/fsnotify"

	"helm-sandbox/internal/apis/envd/filesystempb"
)

// patience is how long a test waits for an event before it fails.
const patience = 20 * time.Second

type watchStream = connect.ServerStreamForClient[filesystempb.WatchDirResponse]

func (f *fixture) watch(message *filesystempb.WatchDirRequest) (*watchStream, error) {
	ctx, cancel := context.WithTimeout(f.Context(), patience)
	f.Cleanup(cancel)
	request := connect.NewRequest(message)
	request.Header().Set("Keepalive-Ping-Interval", "1")
	stream, err := f.client.WatchDir(ctx, request)
	f.must(err)
	if stream.Receive() && stream.Msg().GetStart() == nil {
		f.Fatalf("the first message is %v", stream.Msg())
	}
	return stream, stream.Err()
}

func summary(event *filesystempb.FilesystemEvent) string {
	return strings.TrimPrefix(event.GetType().String(), "EVENT_TYPE_") + " " + event.GetName()
}

// await reads up to an event such as "WRITE a/b". It fails on the way at any name that has "unseen" or "scratch" in it.
func (f *fixture) await(stream *watchStream, want string) *filesystempb.FilesystemEvent {
	f.Helper()
	for stream.Receive() {
		event := stream.Msg().GetFilesystem()
		if strings.Contains(event.GetName(), "unseen") || strings.Contains(event.GetName(), "scratch") {
			f.Errorf("got %s", summary(event))
		}
		if summary(event) == want {
			return event
		}
	}
	f.Fatalf("got %v before %s", stream.Err(), want)
	return nil
}

func TestAWatchReportsEachKindOfChangeInItsFolder(t *testing.T) {
	f := newFixture(t)
	f.put("sub/old", "")
	stream, err := f.watch(&filesystempb.WatchDirRequest{IncludeEntry: true})
	f.must(err)
	f.put("sub/unseen", "")
	f.put("a", "")
	f.await(stream, "CREATE a")
	f.call("POST", "/files?path=a", large, octets)
	if got := f.await(stream, "WRITE a").GetEntry(); got.GetPath() != f.path("a") {
		t.Errorf("got the entry %v", got)
	}
	f.must(os.Chmod(f.path("a"), 0o600))
	f.await(stream, "CHMOD a")
	f.must(f.move("a", "b"))
	f.await(stream, "RENAME a")
	f.await(stream, "CREATE b")
	f.must(f.remove("b"))
	f.put("b", "")
	if got := f.await(stream, "REMOVE b").GetEntry(); got != nil {
		t.Errorf("got the entry %v", got)
	}
	for stream.Receive() && stream.Msg().GetKeepalive() == nil {
		continue
	}
	f.must(stream.Err())
}

func TestARecursiveWatchFollowsFoldersAsTheyComeAndGo(t *testing.T) {
	f := newFixture(t)
	f.put("real/old/file", "")
	f.must(os.Symlink("real", f.path("link")))
	stream, err := f.watch(&filesystempb.WatchDirRequest{Path: "link", Recursive: true})
	f.must(err)
	f.put("real/old/file", "1")
	if got := f.await(stream, "WRITE old/file").GetEntry(); got != nil {
		t.Errorf("got the entry %v unasked", got)
	}
	f.put("real/a/b/c/file", "")
	f.await(stream, "CREATE a/b/c/file")

	f.must(f.move("real/a", "real/z"))
	f.await(stream, "CREATE z/b/c/file")
	f.put("real/z/b/c/file", "2")
	f.await(stream, "WRITE z/b/c/file")

	f.must(f.move("real/z", "outside"))
	f.await(stream, "RENAME z")
	f.put("outside/b/unseen", "")
	f.must(f.remove("real/old"))
	f.await(stream, "REMOVE old")
	f.put("real/old/again", "")
	f.await(stream, "CREATE old/again")
}

func TestAFolderMovedIntoANewOneStaysWatched(t *testing.T) {
	f := newFixture(t)
	f.put("a/file", "")
	w, err := f.service.startWatch(nil, &filesystempb.WatchDirRequest{Recursive: true})
	f.must(err)
	defer w.close()
	// Nothing reads events yet, so the watch finds the folder at its new path before it hears that it has moved.
	f.must(f.move("a", "new/a"))
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	err = w.run(ctx, nil, func(event *filesystempb.FilesystemEvent) error {
		switch summary(event) {
		case "RENAME a":
			f.put("new/a/file", "changed")
		case "WRITE new/a/file":
			cancel()
		}
		return nil
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestAWatchThatCannotBeCompleteIsAnError(t *testing.T) {
	f := newFixture(t)
	f.putOddities()
	f.service.budget = newWatchBudget(1, 2)
	_, err := f.watch(&filesystempb.WatchDirRequest{Path: "missing"})
	f.wantCode(err, connect.CodeNotFound)
	_, err = f.watch(&filesystempb.WatchDirRequest{Path: "file"})
	f.wantCode(err, connect.CodeInvalidArgument)
	_, err = f.watch(&filesystempb.WatchDirRequest{Path: "..", Recursive: true})
	f.wantCode(err, connect.CodeOutOfRange)

	stream, err := f.watch(&filesystempb.WatchDirRequest{Recursive: true})
	f.must(err)
	_, err = f.watch(&filesystempb.WatchDirRequest{})
	f.wantCode(err, connect.CodeResourceExhausted)
	f.must(f.makeDir("third"))
	for stream.Receive() {
		continue
	}
	f.wantCode(stream.Err(), connect.CodeOutOfRange)

	w, err := f.service.startWatch(nil, &filesystempb.WatchDirRequest{})
	f.must(err)
	defer w.close()
	go func() { w.notifier.Errors <- fsnotify.ErrEventOverflow }()
	f.wantCode(w.run(t.Context(), nil, nil), connect.CodeDataLoss)
}

func TestAWatcherKeepsChangesUntilItIsPolled(t *testing.T) {
	f := newFixture(t)
	f.service.budget = newWatchBudget(1, 1)
	created, err := f.client.CreateWatcher(t.Context(), connect.NewRequest(&filesystempb.CreateWatcherRequest{}))
	f.must(err)
	poll := connect.NewRequest(&filesystempb.GetWatcherEventsRequest{WatcherId: created.Msg.GetWatcherId()})
	f.put("a", "text")
	var got []string
	for deadline := time.Now().Add(patience); len(got) < 2 && time.Now().Before(deadline); {
		reply, err := f.client.GetWatcherEvents(t.Context(), poll)
		f.must(err)
		for _, event := range reply.Msg.GetEvents() {
			got = append(got, summary(event))
		}
	}
	if strings.Join(got, ", ") != "CREATE a, WRITE a" {
		t.Errorf("got %q", got)
	}

	remove := connect.NewRequest(&filesystempb.RemoveWatcherRequest{WatcherId: created.Msg.GetWatcherId()})
	_, err = f.client.RemoveWatcher(t.Context(), remove)
	f.must(err)
	_, err = f.client.RemoveWatcher(t.Context(), remove)
	f.wantCode(err, connect.CodeNotFound)
	_, err = f.client.GetWatcherEvents(t.Context(), poll)
	f.wantCode(err, connect.CodeNotFound)
	_, err = f.watch(&filesystempb.WatchDirRequest{})
	f.must(err)
}

func TestAWatcherThatIsNotPolledStopsAndSaysSo(t *testing.T) {
	f := newFixture(t)
	w, err := f.service.startWatch(nil, &filesystempb.WatchDirRequest{})
	f.must(err)
	p := startPoller(w)
	defer p.cancel()
	for i := range maxPendingSize/250 + 1 {
		f.put(large[:250]+strconv.Itoa(i), "")
	}
	select {
	case <-p.done:
	case <-time.After(patience):
		t.Fatal("the watcher still collects")
	}
	if events, err := p.take(); err != nil || len(events) == 0 {
		t.Errorf("got %d events and %v", len(events), err)
	}
	_, err = p.take()
	f.wantCode(err, connect.CodeDataLoss)
}

func TestRepeatsOfOneChangeTakeNoRoom(t *testing.T) {
	var p poller
	for range maxPendingSize {
		if err := p.keep(&filesystempb.FilesystemEvent{Name: "log"}); err != nil {
			t.Fatal(err)
		}
	}
	if events, _ := p.take(); len(events) != 1 {
		t.Errorf("got %d events", len(events))
	}
}

func TestOnlyAbandonedWatchersMakeRoom(t *testing.T) {
	var all pollers
	now := time.Now()
	done := make(chan struct{})
	close(done)
	for i := range maxWatches {
		all.add(&poller{cancel: func() {}, done: done, lastPoll: now.Add(time.Duration(i) * time.Second)})
	}
	if all.makeRoom(now.Add(abandonedAfter)) {
		t.Error("a watcher in use lost its place")
	}
	if !all.makeRoom(now.Add(abandonedAfter+time.Second)) || all.count() != maxWatches-1 {
		t.Errorf("%d watchers are left", all.count())
	}
}
