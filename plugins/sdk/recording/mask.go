package recording

import (
	"bytes"
	"encoding/json"
	"regexp"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/weftnos/weft/plugins/sdk/contract"
)

// secretName matches the names of the leaves that are not written down.
var secretName = regexp.MustCompile(`(?i)password|passphrase|secret|(^|[-_:])(keys?|key-string|psk|token)$`)

// maskEvent returns the event, or a copy whose JSON holds no secret.
func maskEvent(event *contract.Event) *contract.Event {
	if jsonOf(event) == nil {
		return event
	}
	event = proto.CloneOf(event)
	document := jsonOf(event)
	*document = maskJSON(*document)
	return event
}

func jsonOf(event *contract.Event) *[]byte {
	switch {
	case event.GetStart() != nil:
		return &event.GetStart().Config
	case event.GetConfigure() != nil:
		return &event.GetConfigure().Config
	case event.GetAction() != nil:
		return &event.GetAction().Input
	}
	return nil
}

// maskJSON drops a document that it cannot read, as it could hold anything.
func maskJSON(document []byte) []byte {
	decoder := json.NewDecoder(bytes.NewReader(document))
	decoder.UseNumber()
	var tree any
	if decoder.Decode(&tree) != nil {
		return nil
	}
	masked, _ := json.Marshal(mask(tree, false)) // It was JSON a moment ago.
	return masked
}

// mask replaces secrets with zeros of the same length, so that a key in hex
// still parses.
func mask(value any, secret bool) any {
	switch value := value.(type) {
	case map[string]any:
		for name, member := range value {
			value[name] = mask(member, secretName.MatchString(name))
		}
	case []any:
		for i, item := range value {
			value[i] = mask(item, secret)
		}
	case string:
		if secret {
			return strings.Repeat("0", len(value))
		}
	}
	return value
}
