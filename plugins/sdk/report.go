package sdk

import (
	"fmt"
	"reflect"
	"strings"
)

// Report is a position in the data tree at which a protocol writes its state.
//
//	route := state.At("dsdv/routes").Entry("route", "node-id", 7).At("state")
//	route.Set("metric", 20)
//
// The core supplies list keys' own leaves, and the state leaves that mirror
// configuration.
type Report struct {
	path   string
	leaves Leaves
}

// Leaves holds values by gNMI path string. A value is a bool, int64, uint64,
// float64 or string, or for a leaf-list a []any of those.
type Leaves map[string]any

// Snapshot returns a protocol's present state.
func Snapshot(protocol Protocol) Leaves {
	leaves := Leaves{}
	protocol.Report(leaves.Root())
	return leaves
}

// Root returns the position from which paths in l are written.
func (l Leaves) Root() Report { return Report{leaves: l} }

// At descends through containers, named with slashes between them.
func (r Report) At(containers string) Report {
	return Report{path: r.path + "/" + containers, leaves: r.leaves}
}

var keyEscaper = strings.NewReplacer(`\`, `\\`, `]`, `\]`)

// Entry descends into a list entry. keys alternates names and values.
func (r Report) Entry(list string, keys ...any) Report {
	for i := 0; i+1 < len(keys); i += 2 {
		list += fmt.Sprintf("[%s=%s]", keys[i], keyEscaper.Replace(fmt.Sprint(keys[i+1])))
	}
	return r.At(list)
}

// Set writes a leaf. The value is a bool, number, string or [fmt.Stringer], or
// a slice of those. An empty slice writes nothing.
func (r Report) Set(leaf string, value any) {
	if value = normalize(value); value != nil {
		r.leaves[r.path+"/"+leaf] = value
	}
}

func normalize(value any) any {
	if text, ok := value.(fmt.Stringer); ok {
		return text.String()
	}
	switch v := reflect.ValueOf(value); {
	case v.CanInt():
		return v.Int()
	case v.CanUint():
		return v.Uint()
	case v.CanFloat():
		return v.Float()
	case v.Kind() == reflect.Bool:
		return v.Bool()
	case v.Kind() == reflect.String:
		return v.String()
	case v.Kind() == reflect.Slice && v.Len() > 0:
		items := make([]any, v.Len())
		for i := range items {
			items[i] = normalize(v.Index(i).Interface())
		}
		return items
	}
	return nil
}
