package server

import (
	"cmp"
	"fmt"
	"io"
	"log/slog"

	"github.com/go-logr/logr"
)

// logLevels are the values of the chart's logLevel. None is lower than debug, because client-go logs the bodies of
// Secrets at lower levels.
var logLevels = map[string]slog.Level{
	"debug": slog.LevelDebug,
	"info":  slog.LevelInfo,
	"warn":  slog.LevelWarn,
	"error": slog.LevelError,
}

// newLogger returns the server's logger. An empty level is info, and an empty format is json.
func newLogger(w io.Writer, level, format string) (logr.Logger, error) {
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

// dropEventText removes an Event's message, which client-go logs at the debug level. It may quote a container's log.
func dropEventText(_ []string, attr slog.Attr) slog.Attr {
	if attr.Key == "note" {
		return slog.Attr{}
	}
	return attr
}
