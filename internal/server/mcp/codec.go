package mcp

import (
	"errors"
	"fmt"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
)

// maxMessageFields is more than the entries that a true listing of maxMessageBytes has.
const maxMessageFields = 20_000

var errTooManyFields = errors.New("the reply has too many entries")

// boundedCodec is Connect's binary codec, except that it counts a reply's fields before it decodes them. An empty
// entry takes two bytes to send and a hundred times that to hold, so a bound on the bytes is not enough.
type boundedCodec struct{}

func (boundedCodec) Name() string { return "proto" }

func (boundedCodec) Marshal(value any) ([]byte, error) {
	message, ok := value.(proto.Message)
	if !ok {
		return nil, fmt.Errorf("%T is not a message", value)
	}
	return proto.Marshal(message)
}

func (boundedCodec) Unmarshal(data []byte, value any) error {
	message, ok := value.(proto.Message)
	if !ok {
		return fmt.Errorf("%T is not a message", value)
	}
	if countFields(data) > maxMessageFields {
		return errTooManyFields
	}
	return proto.Unmarshal(data, message)
}

// countFields stops at a broken field, which decoding then reports.
func countFields(data []byte) int {
	count := 0
	for len(data) > 0 {
		_, _, length := protowire.ConsumeField(data)
		if length < 0 {
			break
		}
		data = data[length:]
		count++
	}
	return count
}
