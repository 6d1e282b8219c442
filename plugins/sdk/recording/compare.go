package recording

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/weftnos/weft/internal/plugin/codec"
	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/sdk/contract"
)

// Unanswered returns a copy of the recording without its effects, for a replay
// to fill in.
func (r *Recording) Unanswered() *Recording {
	blank := &Recording{Header: r.Header, Steps: make([]Step, len(r.Steps))}
	for i, step := range r.Steps {
		blank.Steps[i] = Step{Now: step.Now, Event: step.Event}
	}
	return blank
}

// Compare describes the first step at which a replay's effects differ from
// those recorded. Steps that either left unanswered are not compared.
func (r *Recording) Compare(replayed *Recording) error {
	for i := range min(r.Answered, replayed.Answered) {
		step := r.Steps[i]
		if err := CompareEffects(step.Effects, replayed.Steps[i].Effects); err != nil {
			return fmt.Errorf("event %d at %v, %s: %w", i, step.Now, Format(step.Event), err)
		}
	}
	return nil
}

// CompareEffects describes the first difference that the core would see.
func CompareEffects(want, got sdk.Effects) error {
	encoded := [2][]*contract.Effect{codec.EncodeEffects(want), codec.EncodeEffects(got)}
	for i := range max(len(want), len(got)) {
		if i >= min(len(want), len(got)) || !proto.Equal(encoded[0][i], encoded[1][i]) {
			return fmt.Errorf("effect %d differs\n  want %s\n  got  %s", i, formatAt(want, i), formatAt(got, i))
		}
	}
	return nil
}

func formatAt(effects sdk.Effects, i int) string {
	if i >= len(effects) {
		return "nothing"
	}
	return Format(effects[i])
}

// Format writes an event or effect on one line, leaving out fields that are zero.
func Format(eventOrEffect any) string {
	value := reflect.ValueOf(eventOrEffect)
	return value.Type().Name() + formatFields(value)
}

func formatFields(value reflect.Value) string {
	var fields []string
	for field, member := range value.Fields() {
		if !member.IsZero() {
			fields = append(fields, field.Name+":"+formatValue(member))
		}
	}
	return "{" + strings.Join(fields, " ") + "}"
}

func formatValue(value reflect.Value) string {
	switch plain := value.Interface().(type) {
	case []byte:
		if len(plain) > 0 && plain[0] == '{' && json.Valid(plain) {
			return string(plain)
		}
		return fmt.Sprintf("%x", plain)
	case string:
		return fmt.Sprintf("%q", plain)
	case sdk.Interface, sdk.Device, sdk.NextHop, sdk.Plane:
		return formatFields(value)
	}
	if value.Kind() != reflect.Slice {
		return fmt.Sprint(value.Interface())
	}
	items := make([]string, value.Len())
	for i := range items {
		items[i] = formatValue(value.Index(i))
	}
	return "[" + strings.Join(items, " ") + "]"
}
