// Package codec converts between the types of package sdk and their protobuf
// form in package contract.
//
// Kinds and fields are paired by name. To carry a new field, add it to the
// message of the same name; a new kind must also be listed here.
package codec

import (
	"errors"
	"fmt"
	"reflect"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/sdk/contract"
)

// ErrUnknownKind marks an event or effect from a later revision of the contract.
var ErrUnknownKind = errors.New("unknown kind")

var events = newUnion[sdk.Event](&contract.Event{},
	sdk.Start{}, sdk.Configure{}, sdk.Stop{}, sdk.Drain{}, sdk.InterfaceUp{}, sdk.InterfaceDown{},
	sdk.Packet{}, sdk.NeighborUp{}, sdk.NeighborLost{}, sdk.Timer{}, sdk.PathNeeded{}, sdk.PathInUse{},
	sdk.Locator{}, sdk.Action{}, sdk.ActionCancelled{}, sdk.DomainRoute{}, sdk.Resolution{},
	sdk.DeviceOpened{}, sdk.Wake{},
)

var effects = newUnion[sdk.Effect](&contract.Effect{},
	sdk.Send{}, sdk.SetPath{}, sdk.WithdrawPath{}, sdk.SetPlanes{}, sdk.SetRoutes{}, sdk.WithdrawRoutes{},
	sdk.Announce{}, sdk.Retract{}, sdk.WatchDomain{}, sdk.Resolve{}, sdk.Sense{}, sdk.Watch{},
	sdk.SetTimer{}, sdk.CancelTimer{}, sdk.PublishLocator{}, sdk.NoPath{}, sdk.Radio{}, sdk.Save{},
	sdk.Synchronized{}, sdk.Malformed{}, sdk.DuplicateNode{}, sdk.ActionResult{}, sdk.OpenDevice{}, sdk.Log{},
)

var info = pair(reflect.TypeFor[sdk.Info](), reflect.TypeFor[*contract.Info]())

// EncodeEvent converts an event. The message shares its byte slices.
func EncodeEvent(now time.Duration, event sdk.Event) *contract.Event {
	message := &contract.Event{Now: int64(now)}
	events.encode(event, message)
	return message
}

// DecodeEvent undoes [EncodeEvent].
func DecodeEvent(message *contract.Event) (time.Duration, sdk.Event, error) {
	event, err := events.decode(message)
	return time.Duration(message.GetNow()), event, err
}

// EncodeEffects converts effects. The messages share their byte slices.
func EncodeEffects(list sdk.Effects) []*contract.Effect {
	messages := make([]*contract.Effect, len(list))
	for i, effect := range list {
		messages[i] = &contract.Effect{}
		effects.encode(effect, messages[i])
	}
	return messages
}

// DecodeEffect converts one effect back.
func DecodeEffect(message *contract.Effect) (sdk.Effect, error) {
	return effects.decode(message)
}

// DecodeEffects undoes [EncodeEffects].
func DecodeEffects(messages []*contract.Effect) (sdk.Effects, error) {
	var list sdk.Effects
	for _, message := range messages {
		effect, err := DecodeEffect(message)
		if err != nil {
			return nil, err
		}
		list.Add(effect)
	}
	return list, nil
}

// EncodeInfo converts a plugin's description.
func EncodeInfo(description sdk.Info) (message *contract.Info) {
	info.encode(reflect.ValueOf(description), reflect.ValueOf(&message).Elem())
	return message
}

// DecodeInfo undoes [EncodeInfo].
func DecodeInfo(message *contract.Info) (description sdk.Info, err error) {
	if err := info.decode(reflect.ValueOf(message), reflect.ValueOf(&description).Elem()); err != nil {
		return sdk.Info{}, fmt.Errorf("description: %w", err)
	}
	return description, nil
}
