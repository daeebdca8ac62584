package files

import (
	"context"
	"strconv"
	"time"

	"connectrpc.com/connect"

	"helm-sandbox/internal/apis/envd/filesystempb"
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
	ticker := time.NewTicker(keepAliveInterval(request.Header().Get("Keepalive-Ping-Interval")))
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

func keepAliveInterval(header string) time.Duration {
	seconds, err := strconv.Atoi(header)
	if err != nil || seconds < 1 || seconds > 50 {
		seconds = 50
	}
	return time.Duration(seconds) * time.Second
}
