package mcp

import (
	"bytes"
	"errors"
	"testing"

	"helm-sandbox/internal/apis/envd/filesystempb"
)

func TestAReplyWithTooManyEntriesIsNotDecoded(t *testing.T) {
	emptyEntry, err := boundedCodec{}.Marshal(&filesystempb.ListDirResponse{Entries: []*filesystempb.EntryInfo{{}}})
	if err != nil {
		t.Fatal(err)
	}
	var reply filesystempb.ListDirResponse
	err = boundedCodec{}.Unmarshal(bytes.Repeat(emptyEntry, maxMessageFields+1), &reply)
	if !errors.Is(err, errTooManyFields) || len(reply.GetEntries()) > 0 {
		t.Errorf("one entry too many gave %d entries and %v", len(reply.GetEntries()), err)
	}
	err = boundedCodec{}.Unmarshal(bytes.Repeat(emptyEntry, maxMessageFields), &reply)
	if err != nil || len(reply.GetEntries()) != maxMessageFields {
		t.Errorf("the most entries gave %d entries and %v", len(reply.GetEntries()), err)
	}
	if err := (boundedCodec{}).Unmarshal(emptyEntry[:1], &reply); err == nil {
		t.Error("half an entry was decoded")
	}
}
