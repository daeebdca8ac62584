package audit

import (
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/go-logr/logr"
	apierrors "k8s.io/apimachinery/pkg/api/errors"

	"helm-sandbox/internal/core/finding"
)

func logged(t *testing.T, entry Entry) string {
	t.Helper()
	var out strings.Builder
	Log(logr.NewContext(t.Context(), logr.FromSlogHandler(slog.NewTextHandler(&out, nil))), entry)
	return out.String()
}

var seconds = regexp.MustCompile(` seconds=(\S+)`)

func TestALineSaysWhoDidWhatAndHowLongItTook(t *testing.T) {
	line := logged(t, Entry{
		Action:   CreateSandbox,
		User:     "ann",
		Team:     "blue",
		Object:   "boxes/one",
		Template: "python",
		Detail:   "warm",
		Started:  time.Now().Add(-time.Hour),
	})
	const want = ` level=INFO msg="create sandbox" user=ann team=blue object=boxes/one result=ok ` +
		"template=python detail=warm\n"
	if !strings.HasSuffix(seconds.ReplaceAllString(line, ""), want) {
		t.Errorf("got %s", line)
	}
	took, err := strconv.ParseFloat(seconds.FindStringSubmatch(line)[1], 64)
	if err != nil || took < 3600 || took > 7200 {
		t.Errorf("an hour is logged as %v (%v)", took, err)
	}
}

func TestAnErrorGivesItsResultRulesAndReasonButNeverItsText(t *testing.T) {
	refusal := finding.List{
		finding.Errorf("b", "secret").Hintf("secret"),
		finding.Warnf("warned", "secret"),
		finding.Errorf("a", "secret"),
		finding.Errorf("b", "another secret"),
	}.Err()
	tests := []struct {
		name  string
		entry Entry
		want  string
	}{
		{"no error", Entry{}, "result=ok"},
		{"a refusal", Entry{Err: refusal}, `result=denied rules="[a b]"`},
		{"a wrapped refusal", Entry{Err: fmt.Errorf("secret: %w", refusal)}, `result=denied rules="[a b]"`},
		{"a plain error", Entry{Err: errors.New("secret")}, "result=failed"},
		{"Kubernetes' error", Entry{Err: apierrors.NewBadRequest("secret")}, "result=failed reason=BadRequest"},
		{"a stated result", Entry{Err: errors.New("secret"), Result: Denied}, "result=denied"},
	}
	for _, tt := range tests {
		line := seconds.ReplaceAllString(logged(t, tt.entry), "")
		if !strings.HasSuffix(line, " "+tt.want+"\n") || strings.Contains(line, "secret") {
			t.Errorf("%s gives %s", tt.name, line)
		}
	}
}

func TestALongFieldIsCutBetweenCharacters(t *testing.T) {
	for text, want := range map[string]string{
		strings.Repeat("a", 320):       strings.Repeat("a", 320),
		strings.Repeat("a", 321):       strings.Repeat("a", 320) + "…",
		strings.Repeat("a", 319) + "é": strings.Repeat("a", 319) + "…",
	} {
		if got := truncate(text); got != want {
			t.Errorf("%d bytes give %q", len(text), got)
		}
	}
}

func TestARequestCannotFillTheLog(t *testing.T) {
	long := strings.Repeat("x", 1000)
	var findings finding.List
	for i := range 30 {
		findings = append(findings, finding.Errorf(strconv.Itoa(i)+long, "no"))
	}
	line := logged(t, Entry{User: long, Team: long, Object: long, Template: long, Detail: long, Err: findings.Err()})
	if got := strings.Count(line, "…"); got != 25 {
		t.Errorf("%d values were cut, want 5 fields and 20 rules", got)
	}
}

func TestOnlyAFailureThatIsNotRoutineIsAnError(t *testing.T) {
	for isRoutine, want := range map[bool]string{false: "level=ERROR", true: "level=INFO"} {
		line := logged(t, Entry{Err: errors.New("no member"), IsRoutine: isRoutine})
		if !strings.Contains(line, want) || !strings.Contains(line, "result=failed") {
			t.Errorf("want %s, got %s", want, line)
		}
	}
}
