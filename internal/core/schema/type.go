package schema

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/openconfig/goyang/pkg/yang"
)

// Base is a family of built-in types, and decides the Go type of a value.
type Base uint8

// A value is a string unless said otherwise. A leaf-list's is a []any.
const (
	String      Base = iota
	Int              // int64
	Uint             // uint64
	Decimal          // float64
	Bool             // bool
	Empty            // true
	Binary           // in base64
	Enumeration      // the name
	Identity         // the name, without its module
	Union
)

// Type is the type of a leaf. A leafref has the type of its target.
type Type struct {
	// Name is the typedef's, if there is one. Builtin is such as "uint32".
	Name, Builtin string
	Base          Base
	// Names are those of an enumeration or an identityref.
	Names []string
	// Members are those of a union, flattened.
	Members []*Type

	modules         []string // of each identity in Names
	ranges, lengths yang.YangRange
	fractionDigits  int
	patterns        []pattern
	format          format
}

// Bounds returns both ends of each range that a number may lie in.
func (t *Type) Bounds() (ends []string) {
	for _, r := range t.ranges {
		ends = append(ends, r.Min.String(), r.Max.String())
	}
	return ends
}

// Of returns the type that holds a checked value: a union's member, or t.
func (t *Type) Of(value any) *Type {
	for _, member := range t.Members {
		if _, ok := member.convert(value, trusting); ok {
			if _, isText := value.(string); !isText || member.Base != String {
				return member
			}
			if _, ok := member.convert(value, 0); ok {
				return member
			}
		}
	}
	return t
}

// ModuleOf returns the module that defines a value if it is an identity, and
// otherwise "".
func (t *Type) ModuleOf(value any) string {
	name, _ := value.(string)
	if t.Base == Union && slices.ContainsFunc(t.Members, func(m *Type) bool { return m.Base == Identity }) {
		t = t.Of(value)
	}
	if at := slices.Index(t.Names, name); t.Base == Identity && at >= 0 {
		return t.modules[at]
	}
	return ""
}

// Allowed describes the type's values to a person.
func (t *Type) Allowed() string {
	switch t.Base {
	case Int, Uint:
		return "an integer in " + t.ranges.String()
	case Decimal:
		return fmt.Sprintf("a number in %s with at most %d decimal places", t.ranges, t.fractionDigits)
	case Bool:
		return "true or false"
	case Empty:
		return "[null]"
	case Enumeration, Identity:
		return "one of " + strings.Join(t.Names, ", ")
	case Union:
		var members []string
		for _, member := range t.Members {
			members = append(members, member.Allowed())
		}
		return strings.Join(members, ", or ")
	}
	if t.format != nil {
		return "a valid " + t.Name
	}
	text := "a string"
	if t.Base == Binary {
		text = "base64 data"
	}
	if len(t.lengths) > 0 {
		text += " of length " + t.lengths.String()
	}
	for _, pattern := range t.patterns {
		text += " matching " + pattern.text
	}
	return text
}

// Format writes a value as it stands in a path's key.
func Format(value any) string {
	switch v := value.(type) {
	case string:
		return v
	case uint64:
		return strconv.FormatUint(v, 10)
	case float64:
		return strconv.FormatFloat(v, 'f', -1, 64)
	}
	return fmt.Sprint(value)
}

// Equal compares two checked values.
func Equal(a, b any) bool {
	if items, ok := a.([]any); ok {
		others, ok := b.([]any)
		return ok && len(items) == len(others) && (len(items) == 0 || &items[0] == &others[0] || slices.Equal(items, others))
	}
	return a == b
}
