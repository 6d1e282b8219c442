package codec

import (
	"slices"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/sdk/contract"
)

// Diff returns what turns one snapshot into the next.
func Diff(before, after sdk.Leaves) *contract.StateChange {
	change := &contract.StateChange{}
	for path, value := range after {
		if !sameValue(before[path], value) {
			change.Updates = append(change.Updates, &contract.Leaf{Path: validText(path), Value: encodeValue(value)})
		}
	}
	for path := range before {
		if _, kept := after[path]; !kept {
			change.Deletes = append(change.Deletes, validText(path))
		}
	}
	return change
}

func sameValue(a, b any) bool {
	if list, ok := a.([]any); ok {
		other, ok := b.([]any)
		return ok && slices.EqualFunc(list, other, sameValue)
	}
	return a == b
}

func encodeValue(value any) *contract.Value {
	message := &contract.Value{}
	switch value := value.(type) {
	case bool:
		message.Kind = &contract.Value_Bool{Bool: value}
	case int64:
		message.Kind = &contract.Value_Int{Int: value}
	case uint64:
		message.Kind = &contract.Value_Uint{Uint: value}
	case float64:
		message.Kind = &contract.Value_Float{Float: value}
	case string:
		message.Kind = &contract.Value_Text{Text: validText(value)}
	case []any:
		list := &contract.ValueList{}
		for _, item := range value {
			list.Values = append(list.Values, encodeValue(item))
		}
		message.Kind = &contract.Value_List{List: list}
	}
	return message
}

// DecodeValue returns a value as [sdk.Leaves] holds it, or nil for one that it
// cannot hold.
func DecodeValue(message *contract.Value) any {
	switch kind := message.GetKind().(type) {
	case *contract.Value_Bool:
		return kind.Bool
	case *contract.Value_Int:
		return kind.Int
	case *contract.Value_Uint:
		return kind.Uint
	case *contract.Value_Float:
		return kind.Float
	case *contract.Value_Text:
		return kind.Text
	case *contract.Value_List:
		var items []any
		for _, item := range kind.List.GetValues() {
			if item.GetKind() == nil || item.GetList() != nil {
				return nil
			}
			items = append(items, DecodeValue(item))
		}
		return items
	}
	return nil
}
