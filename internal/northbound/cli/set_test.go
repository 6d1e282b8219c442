package cli

import (
	"encoding/json"
	"strings"
	"testing"
)

func FuzzSetArguments(f *testing.F) {
	f.Add("/routing/config/protocol", "ptdn", "")
	f.Add("/interfaces/interface[name=eth0]/config", "-", "\ufeff{\"cost\": 5}\r\n")
	f.Fuzz(func(t *testing.T, path, value, stdin string) {
		updates, err := parseUpdates([]string{path, value}, strings.NewReader(stdin))
		if err == nil && !json.Valid(updates[0].GetVal().GetJsonVal()) {
			t.Errorf("it would send %v", updates[0])
		}
	})
}
