package envd_test

import (
	"testing"

	"helm-sandbox/internal/apis/envd/filesystempb"
	"helm-sandbox/internal/apis/envd/processpb"
)

// A call's path is made from its .proto file's package and service, so renaming either moves every call.
func TestTheServicesAreWhereTheSDKsCallThem(t *testing.T) {
	for got, want := range map[string]string{
		processpb.ProcessStartProcedure:      "/process.Process/Start",
		filesystempb.FilesystemStatProcedure: "/filesystem.Filesystem/Stat",
	} {
		if got != want {
			t.Errorf("%s is served at %s", want, got)
		}
	}
}
