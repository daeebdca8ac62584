package logging

import (
	"errors"
	"slices"
	"strings"
	"testing"
)

func TestALevelKeepsItsOwnLinesAndMoreSevereOnes(t *testing.T) {
	tests := []struct {
		level string
		want  []string
	}{
		{"", []string{"progress", "failure"}},
		{"debug", []string{"detail", "progress", "failure"}},
		{"info", []string{"progress", "failure"}},
		{"warn", []string{"failure"}},
		{"error", []string{"failure"}},
	}
	for _, tt := range tests {
		var out strings.Builder
		log, err := New(&out, tt.level, "")
		if err != nil {
			t.Fatal(err)
		}
		log.V(8).Info("body") // This is client-go's level for the bodies of Secrets.
		log.V(1).Info("detail")
		log.Info("progress")
		log.Error(errors.New("no"), "failure")
		isAbsent := func(message string) bool { return !strings.Contains(out.String(), message) }
		got := slices.DeleteFunc([]string{"body", "detail", "progress", "failure"}, isAbsent)
		if !slices.Equal(got, tt.want) {
			t.Errorf("level %q keeps %q, want %q", tt.level, got, tt.want)
		}
	}
}

func TestTheFormatIsJSONUnlessTextIsAskedFor(t *testing.T) {
	for format, want := range map[string]string{
		"":     `"level":"INFO","msg":"hello","user":"ann"}` + "\n",
		"json": `"level":"INFO","msg":"hello","user":"ann"}` + "\n",
		"text": " level=INFO msg=hello user=ann\n",
	} {
		var out strings.Builder
		log, err := New(&out, "", format)
		if err != nil {
			t.Fatal(err)
		}
		log.Info("hello", "user", "ann")
		if !strings.HasSuffix(out.String(), want) {
			t.Errorf("format %q gives %s", format, &out)
		}
	}
}

func TestAnUnknownLevelOrFormatIsRefusedWithTheChoices(t *testing.T) {
	tests := []struct{ level, format, want string }{
		{"trace", "json", `LOG_LEVEL is "trace"; give debug, info, warn or error`},
		{"info", "xml", `LOG_FORMAT is "xml"; give json or text`},
	}
	for _, tt := range tests {
		_, err := New(&strings.Builder{}, tt.level, tt.format)
		if err == nil || err.Error() != tt.want {
			t.Errorf("got %v, want %s", err, tt.want)
		}
	}
}
