package codec

import (
	"errors"
	"go/ast"
	"go/parser"
	"go/token"
	"maps"
	"net/netip"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/sdk/contract"
)

// declaredKinds reads package sdk's source for the types that have a marker method.
func declaredKinds(t *testing.T, marker string) (names []string) {
	paths, _ := filepath.Glob("../../../plugins/sdk/*.go")
	for _, path := range paths {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, 0)
		if err != nil {
			t.Fatal(err)
		}
		for _, declaration := range file.Decls {
			if method, ok := declaration.(*ast.FuncDecl); ok && method.Name.Name == marker {
				names = append(names, method.Recv.List[0].Type.(*ast.Ident).Name)
			}
		}
	}
	slices.Sort(names)
	return names
}

// filler gives every field a value of its own, so that a lost or swapped one shows.
type filler struct{ count byte }

func (f *filler) fill(v reflect.Value) {
	f.count++
	switch {
	case v.Type() == reflect.TypeFor[netip.Addr]():
		v.Set(reflect.ValueOf(netip.AddrFrom16([16]byte{0xfe, 0x80, 15: f.count})))
	case v.Type() == reflect.TypeFor[netip.Prefix]():
		v.Set(reflect.ValueOf(netip.PrefixFrom(netip.AddrFrom4([4]byte{10, f.count}), 16)))
	case v.CanUint():
		v.SetUint(1<<(v.Type().Bits()-1) + uint64(f.count))
	case v.CanInt():
		v.SetInt(-1<<(v.Type().Bits()-1) + int64(f.count))
	case v.CanFloat():
		v.SetFloat(1 / float64(f.count+2))
	case v.Kind() == reflect.Bool:
		v.SetBool(true)
	case v.Kind() == reflect.String:
		v.SetString(strings.Repeat("é", int(f.count)))
	case v.Kind() == reflect.Map:
		v.Set(reflect.ValueOf(map[string]string{"key": "value"}))
	case v.Kind() == reflect.Struct:
		for i := range v.NumField() {
			f.fill(v.Field(i))
		}
	case v.Kind() == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 2, 2))
		fallthrough
	case v.Kind() == reflect.Array:
		for i := range v.Len() {
			f.fill(v.Index(i))
		}
	}
}

func overTheWire[M proto.Message](t testing.TB, message M) M {
	data, err := proto.Marshal(message)
	received := message.ProtoReflect().New().Interface().(M)
	if err := errors.Join(err, proto.Unmarshal(data, received)); err != nil {
		t.Fatal(err)
	}
	return received
}

func checkKinds[T any](t *testing.T, u *union[T], marker string, roundTrip func(T) (T, error)) {
	u.prepare()
	var carried []string
	for kind := range u.byType {
		carried = append(carried, kind.Name())
		empty, full := reflect.Zero(kind), reflect.New(kind).Elem()
		new(filler).fill(full)
		for _, want := range []T{empty.Interface().(T), full.Interface().(T)} {
			if got, err := roundTrip(want); err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%#v came back as %#v, %v", want, got, err)
			}
		}
	}
	slices.Sort(carried)
	if declared := declaredKinds(t, marker); !slices.Equal(carried, declared) || u.oneof.Fields().Len() != len(declared) {
		t.Errorf("sdk declares %v\nthe codec carries %v\nthe contract has %d", declared, carried, u.oneof.Fields().Len())
	}
}

func TestEveryEventIsCarried(t *testing.T) {
	checkKinds(t, events, "isEvent", func(event sdk.Event) (sdk.Event, error) {
		now, event, err := DecodeEvent(overTheWire(t, EncodeEvent(time.Hour, event)))
		if now != time.Hour {
			t.Errorf("the time came back as %v", now)
		}
		return event, err
	})
}

func TestEveryEffectIsCarried(t *testing.T) {
	checkKinds(t, effects, "isEffect", func(effect sdk.Effect) (sdk.Effect, error) {
		return DecodeEffect(overTheWire(t, EncodeEffects(sdk.Effects{effect})[0]))
	})
}

func TestInfoIsCarried(t *testing.T) {
	var want sdk.Info
	new(filler).fill(reflect.ValueOf(&want).Elem())
	if got, err := DecodeInfo(overTheWire(t, EncodeInfo(want))); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%+v came back as %+v, %v", want, got, err)
	}
}

func TestInvalidTextIsMended(t *testing.T) {
	got, err := DecodeEffect(overTheWire(t, EncodeEffects(sdk.Effects{sdk.Log{Message: "a\xffb"}})[0]))
	if err != nil || got != (sdk.Log{Message: "a\uFFFDb"}) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestBadMessagesNameTheField(t *testing.T) {
	for want, message := range map[string]*contract.Effect{
		"SetRoutes: Preference: 256 is out of range": {Kind: &contract.Effect_SetRoutes{SetRoutes: &contract.SetRoutes{Preference: 256}}},
		"Retract: Prefix: 0a00000021 is not a valid": {Kind: &contract.Effect_Retract{Retract: &contract.Retract{Prefix: []byte{10, 0, 0, 0, 33}}}},
		"Resolve: Addr: 01 is not a valid":           {Kind: &contract.Effect_Resolve{Resolve: &contract.Resolve{Addr: []byte{1}}}},
		"unknown kind":                               {},
	} {
		if _, err := DecodeEffect(message); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestDiffCarriesOnlyChanges(t *testing.T) {
	before := sdk.Leaves{"/same": uint64(1), "/list": []any{"a"}, "/gone": true, "/grown": []any{"a"}, "/typed": int64(1)}
	changed := sdk.Leaves{"/grown": []any{"a", "b"}, "/typed": uint64(1), "/b": false, "/i": int64(-1), "/f": 0.5, "/s": ""}
	after := sdk.Leaves{"/same": uint64(1), "/list": []any{"a"}}
	maps.Copy(after, changed)
	change, got := overTheWire(t, Diff(before, after)), sdk.Leaves{}
	for _, leaf := range change.Updates {
		got[leaf.Path] = DecodeValue(leaf.Value)
	}
	if !reflect.DeepEqual(got, changed) || !slices.Equal(change.Deletes, []string{"/gone"}) {
		t.Errorf("updates %v, deletes %v", got, change.Deletes)
	}
}

func FuzzDecodeEffect(f *testing.F) {
	effects.prepare()
	for kind := range effects.byType {
		full := reflect.New(kind).Elem()
		new(filler).fill(full)
		data, _ := proto.Marshal(EncodeEffects(sdk.Effects{full.Interface().(sdk.Effect)})[0])
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var message contract.Effect
		if proto.Unmarshal(data, &message) != nil {
			return
		}
		effect, err := DecodeEffect(&message)
		if err != nil {
			return
		}
		if again, err := DecodeEffect(EncodeEffects(sdk.Effects{effect})[0]); err != nil || !reflect.DeepEqual(again, effect) {
			t.Errorf("%v came back as %v, %v", effect, again, err)
		}
	})
}

func FuzzDecodeEventAndInfo(f *testing.F) {
	events.prepare()
	for kind := range events.byType {
		full := reflect.New(kind).Elem()
		new(filler).fill(full)
		data, _ := proto.Marshal(EncodeEvent(1, full.Interface().(sdk.Event)))
		f.Add(data)
	}
	data, _ := proto.Marshal(EncodeInfo(sdk.Info{Name: "x", Port: 1, Modules: map[string]string{"a": "b"}, Actions: []sdk.ActionInfo{{Name: "c"}}}))
	f.Add(data)
	f.Fuzz(func(t *testing.T, data []byte) {
		if message := new(contract.Event); proto.Unmarshal(data, message) == nil {
			if now, event, err := DecodeEvent(message); err == nil {
				if _, _, err := DecodeEvent(EncodeEvent(now, event)); err != nil {
					t.Errorf("%v does not come back: %v", event, err)
				}
			}
		}
		if message := new(contract.Info); proto.Unmarshal(data, message) == nil {
			if described, err := DecodeInfo(message); err == nil {
				if again, err := DecodeInfo(EncodeInfo(described)); err != nil || !reflect.DeepEqual(again, described) {
					t.Errorf("%v came back as %v, %v", described, again, err)
				}
			}
		}
	})
}
