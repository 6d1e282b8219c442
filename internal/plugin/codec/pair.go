package codec

import (
	"fmt"
	"go/token"
	"os"
	"reflect"
	"strings"
)

// converter copies between a native value and its generated counterpart.
type converter struct {
	encode func(native, wire reflect.Value)
	decode func(wire, native reflect.Value) error
}

// pair builds the converter for two types. It panics when they do not match,
// which the package's tests would show.
func pair(native, wire reflect.Type) converter {
	if special, ok := addresses[native]; ok {
		return special
	}
	switch kind := native.Kind(); {
	case kind == reflect.String:
		return converter{encodeString, assign}
	case native == wire:
		return converter{func(from, to reflect.Value) { to.Set(from) }, assign}
	case kind == reflect.Struct && wire.Kind() == reflect.Pointer:
		return pairMessage(native, wire.Elem())
	case kind == reflect.Slice && wire.Kind() == reflect.Slice:
		return pairLists(native, wire)
	case reflect.Zero(native).CanUint() && reflect.Zero(wire).CanUint():
		return converter{func(from, to reflect.Value) { to.SetUint(from.Uint()) }, decodeUint}
	case reflect.Zero(native).CanInt() && reflect.Zero(wire).CanInt():
		return converter{func(from, to reflect.Value) { to.SetInt(from.Int()) }, decodeInt}
	}
	panic(fmt.Sprintf("the contract cannot carry a %v as a %v", native, wire))
}

func assign(from, to reflect.Value) error {
	to.Set(from)
	return nil
}

// encodeString mends invalid UTF-8, which protobuf refuses. A log line that
// quotes a neighbour's bytes would otherwise end the stream.
func encodeString(from, to reflect.Value) { to.SetString(validText(from.String())) }

func validText(text string) string { return strings.ToValidUTF8(text, "\uFFFD") }

func decodeUint(from, to reflect.Value) error {
	if to.OverflowUint(from.Uint()) {
		return fmt.Errorf("%d is out of range", from.Uint())
	}
	to.SetUint(from.Uint())
	return nil
}

func decodeInt(from, to reflect.Value) error {
	if to.OverflowInt(from.Int()) {
		return fmt.Errorf("%d is out of range", from.Int())
	}
	to.SetInt(from.Int())
	return nil
}

func pairMessage(native, wire reflect.Type) converter {
	fields := pairFields(native, wire)
	return converter{
		encode: func(from, to reflect.Value) {
			to.Set(reflect.New(wire))
			fields.encode(from, to.Elem())
		},
		decode: func(from, to reflect.Value) error {
			if from.IsNil() {
				return nil
			}
			return fields.decode(from.Elem(), to)
		},
	}
}

func pairFields(native, wire reflect.Type) converter {
	type link struct {
		name         string
		native, wire int
		converter
	}
	var links []link
	for field := range native.Fields() {
		if field.Type == reflect.TypeFor[*os.File]() {
			continue // Descriptors travel beside the stream.
		}
		twin, ok := wire.FieldByNameFunc(func(name string) bool {
			return token.IsExported(name) && strings.EqualFold(name, field.Name)
		})
		if !ok {
			panic(fmt.Sprintf("the contract has no field for %v.%s", native, field.Name))
		}
		links = append(links, link{field.Name, field.Index[0], twin.Index[0], pair(field.Type, twin.Type)})
	}
	return converter{
		encode: func(from, to reflect.Value) {
			for _, l := range links {
				l.encode(from.Field(l.native), to.Field(l.wire))
			}
		},
		decode: func(from, to reflect.Value) error {
			for _, l := range links {
				if err := l.decode(from.Field(l.wire), to.Field(l.native)); err != nil {
					return fmt.Errorf("%s: %w", l.name, err)
				}
			}
			return nil
		},
	}
}

func pairLists(native, wire reflect.Type) converter {
	element := pair(native.Elem(), wire.Elem())
	return converter{
		encode: func(from, to reflect.Value) {
			to.Grow(from.Len())
			to.SetLen(from.Len())
			for i := range from.Len() {
				element.encode(from.Index(i), to.Index(i))
			}
		},
		decode: func(from, to reflect.Value) error {
			to.Grow(from.Len())
			to.SetLen(from.Len())
			for i := range from.Len() {
				if err := element.decode(from.Index(i), to.Index(i)); err != nil {
					return err
				}
			}
			return nil
		},
	}
}
