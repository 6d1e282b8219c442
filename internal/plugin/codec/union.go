package codec

import (
	"fmt"
	"reflect"
	"sync"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// union pairs the implementations of an interface with the members of an
// envelope's oneof.
type union[T any] struct {
	prepare  func()
	oneof    protoreflect.OneofDescriptor
	byType   map[reflect.Type]*member
	byNumber map[protoreflect.FieldNumber]*member
}

type member struct {
	native, wire reflect.Type
	field        protoreflect.FieldDescriptor
	converter
}

// newUnion leaves the work to first use, which a process that only describes
// itself never reaches.
func newUnion[T any](envelope proto.Message, kinds ...T) *union[T] {
	u := &union[T]{byType: map[reflect.Type]*member{}, byNumber: map[protoreflect.FieldNumber]*member{}}
	u.prepare = sync.OnceFunc(func() {
		u.oneof = envelope.ProtoReflect().Descriptor().Oneofs().ByName("kind")
		for _, kind := range kinds {
			u.add(envelope.ProtoReflect(), reflect.TypeOf(kind))
		}
	})
	return u
}

func (u *union[T]) add(envelope protoreflect.Message, native reflect.Type) {
	fields := u.oneof.Fields()
	for i := range fields.Len() {
		field := fields.Get(i)
		if string(field.Message().Name()) != native.Name() {
			continue
		}
		wire := reflect.TypeOf(envelope.NewField(field).Message().Interface())
		m := &member{native: native, wire: wire.Elem(), field: field, converter: pairFields(native, wire.Elem())}
		u.byType[native], u.byNumber[field.Number()] = m, m
		return
	}
	panic(fmt.Sprintf("the contract has no message for %v", native))
}

func (u *union[T]) encode(value T, envelope proto.Message) {
	u.prepare()
	m := u.byType[reflect.TypeOf(value)]
	if m == nil {
		panic(fmt.Sprintf("the contract does not carry a %T", value))
	}
	wire := reflect.New(m.wire)
	m.encode(reflect.ValueOf(value), wire.Elem())
	message := wire.Interface().(proto.Message).ProtoReflect()
	envelope.ProtoReflect().Set(m.field, protoreflect.ValueOfMessage(message))
}

func (u *union[T]) decode(envelope proto.Message) (value T, err error) {
	u.prepare()
	reflected := envelope.ProtoReflect()
	field := reflected.WhichOneof(u.oneof)
	if field == nil {
		return value, ErrUnknownKind
	}
	m := u.byNumber[field.Number()]
	wire := reflect.ValueOf(reflected.Get(field).Message().Interface())
	native := reflect.New(m.native).Elem()
	if err := m.decode(wire.Elem(), native); err != nil {
		return value, fmt.Errorf("%s: %w", m.native.Name(), err)
	}
	return native.Interface().(T), nil
}
