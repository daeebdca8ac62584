package manifest

import (
	"bytes"
	"encoding/json"
	"fmt"
)

// JSON returns a value as compact JSON that leaves <, > and & alone.
func JSON(value any) []byte {
	var b bytes.Buffer
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		panic(fmt.Sprintf("%T is not plain data: %v", value, err))
	}
	return bytes.TrimSuffix(b.Bytes(), []byte("\n"))
}
