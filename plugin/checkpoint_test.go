package plugin

import "testing"

func TestASandboxMayBeNamedAsKubectlNamesIt(t *testing.T) {
	for _, argument := range []string{"box", "rs/box", "replicaset/box", "replicasets/box", "replicaset.apps/box"} {
		wantText(t, replicaSetName(argument), "box")
	}
}

func TestACheckpointsSizeIsNeverShownAsZero(t *testing.T) {
	for bytes, want := range map[int64]string{1: "1 KiB", 1025: "2 KiB", 1 << 20: "1.0 MiB", 21 << 19: "10.5 MiB"} {
		wantText(t, formatSize(bytes), want)
	}
}
