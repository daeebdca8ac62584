package filesystempb

import (
	"testing"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
)

// The SDKs speak JSON, so a renamed field breaks them even if its number stays.
func TestAnEntryHasTheJSONThatTheSDKsRead(t *testing.T) {
	const text = `{"name": "a", "type": "FILE_TYPE_SYMLINK", "size": "3", "symlinkTarget": "/b", "metadata": {"k": "v"}}`
	want := &EntryInfo{
		Name:          "a",
		Type:          FileType_FILE_TYPE_SYMLINK,
		Size:          3,
		SymlinkTarget: new("/b"),
		Metadata:      map[string]string{"k": "v"},
	}
	got := &EntryInfo{}
	if err := protojson.Unmarshal([]byte(text), got); err != nil || !proto.Equal(got, want) {
		t.Errorf("got %v and %v", got, err)
	}
}
