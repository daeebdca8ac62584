package files

import (
	"context"
	"time"

	"connectrpc.com/connect"

	"helm-sandbox/internal/apis/envd/filesystempb"
	"helm-sandbox/internal/pod/envd/keepalive"
)

// WatchDir streams a folder's changes. Its first message says that the watch has begun.
func (s *Service) WatchDir(
	ctx context.Context,
	request *connect.Request[filesystempb.WatchDirRequest],
	stream *connect.ServerStream[filesystempb.WatchDirResponse],
) error {
	w, err := s.startWatch(request.Header(), request.Msg)
	if err != nil {
		return err
	}
	defer w.close()
	start := &filesystempb.WatchDirResponse_Start{Start: &filesystempb.WatchDirResponse_StartEvent{}}
	if err := stream.Send(&filesystempb.WatchDirResponse{Event: start}); err != nil {
		return err
	}
	report := func(event *filesystempb.FilesystemEvent) error {
		change := &filesystempb.WatchDirResponse_Filesystem{Filesystem: event}
		return stream.Send(&filesystempb.WatchDirResponse{Event: change})
	}
	keepAlive := &filesystempb.WatchDirResponse_Keepalive{Keepalive: &filesystempb.WatchDirResponse_KeepAlive{}}
	ticker := time.NewTicker(keepalive.Interval(request.Header()))
	defer ticker.Stop()
	for {
		if err := w.run(ctx, ticker.C, report); err != nil {
			return err
		}
		if err := stream.Send(&filesystempb.WatchDirResponse{Event: keepAlive}); err != nil {
			return err
		}
	}
}
