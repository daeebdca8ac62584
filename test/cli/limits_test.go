package cli

import (
	"strings"
	"testing"

	. "helm-sandbox/test/harness"
)

func TestEachLimitIsOneClearRefusal(t *testing.T) {
	for _, c := range PastTheLimits() {
		t.Run(c.Name, func(t *testing.T) {
			dir := Folder(t, c.Files)
			result := Command{Dir: dir, Stdin: c.Stub}.Run(Plugin(), "expand", "--config", c.Config)
			result.Refused(t, c.Says)
			if result.Code != 1 || strings.Count(result.Stderr, "error: ") != 1 || result.Stdout != "" {
				t.Errorf("want exit 1 and one message, got %.2000s", result)
			}
		})
	}
}
