package sdk

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
)

// ReadInput decodes the input of an [Action] into a struct. No input leaves the
// struct as it is, and a field that it lacks is an error.
func ReadInput(input []byte, into any) error {
	if len(input) == 0 {
		return nil
	}
	decoder := json.NewDecoder(bytes.NewReader(input))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(into); err != nil {
		return fmt.Errorf("reading the input: %s", strings.TrimPrefix(err.Error(), "json: "))
	}
	return nil
}
