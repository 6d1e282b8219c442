package schema

import (
	"encoding/base64"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/openconfig/goyang/pkg/yang"
)

// Text is a value of any type, spelled out, as in a path's key.
type Text string

// Loose is [Text] from a file that a person wrote, where letter case, spaces,
// yes and no, hexadecimal and a decimal comma are forgiven.
type Loose string

type leniency uint8

const (
	// trusting skips patterns and formats, which cost microseconds.
	trusting leniency = 1 << iota
	// fromText lets a string stand for a number or a boolean.
	fromText
)

// Check returns the canonical form of a value, which is a Go bool, number,
// string, [fmt.Stringer], [Text] or [Loose].
func (t *Type) Check(value any) (any, error) { return t.check(value, 0) }

// Check is [Type.Check] for a leaf, or with a slice for a leaf-list, where an
// empty one gives nil. Its errors never quote a secret.
func (n *Node) Check(value any) (any, error) { return n.check(value, 0) }

// Trust is a quicker [Node.Check], for strings known to be canonical.
func (n *Node) Trust(value any) (any, error) { return n.check(value, trusting) }

func (n *Node) check(value any, mode leniency) (any, error) {
	if n.Kind == Leaf {
		return n.checkItem(value, mode)
	}
	list := reflect.ValueOf(value)
	if list.Kind() != reflect.Slice {
		return n.check([]any{value}, mode)
	}
	if list.Len() == 0 {
		return nil, nil
	}
	items := make([]any, list.Len())
	for i := range items {
		var err error
		if items[i], err = n.checkItem(list.Index(i).Interface(), mode); err != nil {
			return nil, err
		}
	}
	return items, nil
}

func (n *Node) checkItem(value any, mode leniency) (any, error) {
	checked, err := n.Type.check(value, mode)
	if err != nil && n.Secret {
		return nil, fmt.Errorf("the secret is not allowed: expected %s", n.Type.Allowed())
	}
	return checked, err
}

func (t *Type) check(value any, mode leniency) (any, error) {
	spellings := []any{nil}
	switch v := value.(type) {
	case Text:
		spellings[0], mode = string(v), mode|fromText
	case Loose:
		spellings, mode = t.spellings(string(v)), mode|fromText
	default:
		spellings[0] = plain(value)
	}
	for _, spelling := range spellings {
		if checked, ok := t.convert(spelling, mode); ok {
			return checked, nil
		}
	}
	return nil, fmt.Errorf("%.80q is not allowed: expected %s", Format(value), t.Allowed())
}

// plain reduces a Go value to a bool, int64, uint64, float64 or string.
func plain(value any) any {
	switch v := value.(type) {
	case bool, int64, uint64, float64, string, nil:
		return value
	case fmt.Stringer:
		return v.String()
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
	}
	return nil
}

func (t *Type) convert(value any, mode leniency) (any, bool) {
	text, isText := value.(string)
	switch t.Base {
	case Union:
		for _, member := range t.Members {
			if converted, ok := member.convert(value, mode); ok {
				return converted, true
			}
		}
		return nil, false
	case Int, Uint, Decimal:
		if isText && mode&fromText != 0 {
			value = parseNumber(text)
		}
		if t.Base == Decimal {
			return t.decimal(value, isText)
		}
		return t.integer(value)
	case Bool, Empty:
		if mode&fromText != 0 && (text == "true" || text == "false") {
			value = text == "true"
		}
		truth, ok := value.(bool)
		return value, ok && (truth || t.Base == Bool)
	case Enumeration:
		return value, isText && slices.Contains(t.Names, text)
	case Identity:
		return localName(text), slices.Contains(t.Names, localName(text))
	case Binary:
		decoded, err := base64.StdEncoding.DecodeString(text)
		return value, isText && err == nil && within(t.lengths, yang.FromInt(int64(len(decoded))))
	}
	if !isText || mode&trusting != 0 {
		return value, isText
	}
	return t.text(text)
}

func (t *Type) text(text string) (any, bool) {
	// RFC 7950, 9.4: a string holds no control character but these three.
	control := func(char rune) bool { return char < ' ' && char != '\t' && char != '\n' && char != '\r' }
	ok := utf8.ValidString(text) && !strings.ContainsFunc(text, control)
	if ok && t.format != nil {
		text, ok = t.format(text)
	}
	for _, pattern := range t.patterns {
		ok = ok && pattern.compiled().MatchString(text)
	}
	return text, ok && within(t.lengths, yang.FromInt(int64(utf8.RuneCountInString(text))))
}

// parseNumber returns nil for what is not a decimal number.
func parseNumber(text string) any {
	if number, err := strconv.ParseUint(text, 10, 64); err == nil {
		return number
	}
	if number, err := strconv.ParseInt(text, 10, 64); err == nil {
		return number
	}
	if number, err := strconv.ParseFloat(text, 64); err == nil {
		return number
	}
	return nil
}

func (t *Type) integer(value any) (any, bool) {
	var number yang.Number
	switch v := value.(type) {
	case uint64:
		if number = yang.FromUint(v); t.Base == Int {
			value = int64(v)
		}
	case int64:
		if number = yang.FromInt(v); t.Base == Uint {
			value = uint64(v)
		}
	case float64:
		if v != math.Trunc(v) || math.Abs(v) >= 1<<53 {
			return nil, false
		}
		return t.integer(int64(v))
	default:
		return nil, false
	}
	return value, within(t.ranges, number)
}

// decimal rounds a measurement to the type's precision, but not a number that
// someone wrote out.
func (t *Type) decimal(value any, written bool) (any, bool) {
	var number float64
	switch v := value.(type) {
	case uint64:
		number = float64(v)
	case int64:
		number = float64(v)
	case float64:
		number = v
	default:
		return nil, false
	}
	text := strconv.FormatFloat(number, 'f', t.fractionDigits, 64)
	exact, err := yang.ParseDecimal(text, uint8(t.fractionDigits))
	if err != nil || !within(t.ranges, exact) {
		return nil, false
	}
	rounded, err := strconv.ParseFloat(text, 64)
	return rounded, err == nil && (!written || rounded == number)
}

func within(ranges yang.YangRange, number yang.Number) bool {
	return len(ranges) == 0 || slices.ContainsFunc(ranges, func(r yang.YRange) bool {
		return !number.Less(r.Min) && !r.Max.Less(number)
	})
}
