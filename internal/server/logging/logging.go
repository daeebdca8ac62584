// Package logging makes the logger of the programs that run in the cluster.
package logging

import (
	"cmp"
	"fmt"
	"io"
	"log/slog"

	"github.com/go-logr/logr"
	eventsv1 "k8s.io/api/events/v1"
)

// logLevels are the values of the chart's logLevel. None is lower than debug, because client-go logs the bodies of
// Secrets at lower levels.
var logLevels = map[string]slog.Level{
	"debug": slog.LevelDebug,
	"info":  slog.LevelInfo,
	"warn":  slog.LevelWarn,
	"error": slog.LevelError,
}

// New returns a logger. An empty level is info, and an empty format is json.
func New(w io.Writer, level, format string) (logr.Logger, error) {
	minLevel, known := logLevels[cmp.Or(level, "info")]
	if !known {
		return logr.Logger{}, fmt.Errorf("LOG_LEVEL is %q; give debug, info, warn or error", level)
	}
	options := &slog.HandlerOptions{Level: minLevel, ReplaceAttr: dropEventText}
	switch cmp.Or(format, "json") {
	case "json":
		return logr.FromSlogHandler(slog.NewJSONHandler(w, options)), nil
	case "text":
		return logr.FromSlogHandler(slog.NewTextHandler(w, options)), nil
	}
	return logr.Logger{}, fmt.Errorf("LOG_FORMAT is %q; give json or text", format)
}

// dropEventText removes an Event's message, because it may quote a container's log. client-go logs the message at
// the debug level, and the whole Event when it cannot write one.
func dropEventText(_ []string, attr slog.Attr) slog.Attr {
	if attr.Key == "note" {
		return slog.Attr{}
	}
	if attr.Key != "event" {
		return attr
	}
	if event, ok := attr.Value.Any().(*eventsv1.Event); ok {
		return slog.String(attr.Key, event.Reason+" about "+event.Regarding.Namespace+"/"+event.Regarding.Name)
	}
	return attr
}
