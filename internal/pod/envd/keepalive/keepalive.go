// Package keepalive decides how often a quiet stream sends a sign of life, so that no proxy closes it.
package keepalive

import (
	"net/http"
	"strconv"
	"time"
)

// maxSeconds is below the minute after which many proxies give up.
const maxSeconds = 50

// Interval returns the interval that a request asks for, if that is short enough.
func Interval(header http.Header) time.Duration {
	seconds, err := strconv.Atoi(header.Get("Keepalive-Ping-Interval"))
	if err != nil || seconds < 1 || seconds > maxSeconds {
		seconds = maxSeconds
	}
	return time.Duration(seconds) * time.Second
}
