package host

import (
	"context"
	"fmt"
	"hash/maphash"
	"time"

	"github.com/weftnos/weft/internal/plugin/codec"
	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/sdk/contract"
)

// The limits on what one process may ask of the core. Rates are per second.
const (
	packetRate, packetBurst = 50_000, 100_000
	// Work is messages, effects, the prefixes in them, and state leaves.
	workRate, workBurst = 500_000, 4 << 20
	// messageWork bounds the daemon's wake-ups, which cost more than an effect.
	messageWork = 10
	maxSaved    = 1 << 20
	maxLeaves   = 1 << 20
)

var (
	errPacketFlood = fmt.Errorf("flooding: packets beyond %d a second are dropped", packetRate)
	errWorkFlood   = fmt.Errorf("flooding: slowed to %d effects a second", workRate)
	errEndless     = fmt.Errorf("flooding: more than %d effects for one event", workBurst)
	errLeafFlood   = fmt.Errorf("flooding: state beyond %d leaves is dropped", maxLeaves)
)

// intake limits a process's output, and makes notices of it. Whether a route
// makes sense is for the router to judge.
type intake struct {
	instance      *Instance
	packets, work bucket

	// effects and state wait for the last part of an answer.
	effects  sdk.Effects
	state    *StateChanged
	gathered int

	reported bool
	seed     maphash.Seed
	leaves   map[uint64]struct{}
}

func newIntake(instance *Instance) *intake {
	return &intake{
		instance: instance,
		packets:  bucket{rate: packetRate, burst: packetBurst},
		work:     bucket{rate: workRate, burst: workBurst},
		seed:     maphash.MakeSeed(),
		leaves:   map[uint64]struct{}{},
	}
}

func (in *intake) take(ctx context.Context, output *contract.Output) error {
	now := time.Now()
	in.gathered += messageWork
	for _, result := range output.GetResults() {
		for _, message := range result.GetEffects() {
			in.gathered += 1 + len(message.GetSetRoutes().GetPrefixes()) + len(message.GetWithdrawRoutes().GetPrefixes())
			in.takeEffect(now, message)
		}
	}
	if change := output.GetState(); change != nil {
		in.gathered += len(change.GetUpdates()) + len(change.GetDeletes())
		in.takeState(change)
	}
	if output.GetMore() {
		if in.gathered > workBurst {
			return errEndless
		}
		return nil
	}
	in.deliver()
	return in.throttle(ctx, now)
}

func (in *intake) takeEffect(now time.Time, message *contract.Effect) {
	effect, err := codec.DecodeEffect(message)
	if err != nil {
		in.refuse(err)
		return
	}
	switch effect := effect.(type) {
	case sdk.Log:
		in.instance.logs.print(effect.Level, effect.Message)
		return
	case sdk.Save:
		if len(effect.Data) > maxSaved {
			in.refuse(fmt.Errorf("sdk.Save: %d bytes, when the most is %d", len(effect.Data), maxSaved))
			return
		}
	case sdk.Send:
		if !in.packets.allow(now) {
			in.drop(errPacketFlood)
			return
		}
	}
	in.effects.Add(effect)
}

func (in *intake) takeState(change *contract.StateChange) {
	if in.state == nil {
		in.state = &StateChanged{Full: !in.reported, Updates: sdk.Leaves{}}
		in.reported = true
	}
	for _, path := range change.GetDeletes() {
		delete(in.leaves, maphash.String(in.seed, path))
	}
	in.state.Deletes = append(in.state.Deletes, change.GetDeletes()...)
	for _, leaf := range change.GetUpdates() {
		key, value := maphash.String(in.seed, leaf.GetPath()), codec.DecodeValue(leaf.GetValue())
		switch _, known := in.leaves[key]; {
		case value == nil:
			in.refuse(fmt.Errorf("state leaf %.200s has no usable value", leaf.GetPath()))
		case !known && len(in.leaves) == maxLeaves:
			in.drop(errLeafFlood)
		default:
			in.leaves[key] = struct{}{}
			in.state.Updates[leaf.GetPath()] = value
		}
	}
}

func (in *intake) deliver() {
	if len(in.effects) > 0 {
		in.instance.notify(Effects{in.effects})
	}
	if in.state != nil {
		in.instance.notify(*in.state)
	}
	in.effects, in.state = nil, nil
}

// throttle leaves a flooding plugin's stream unread, which slows it and loses nothing.
func (in *intake) throttle(ctx context.Context, now time.Time) error {
	wait := in.work.spend(now, in.gathered)
	in.gathered = 0
	if wait == 0 {
		return nil
	}
	in.instance.update(func(s *Status) { s.Throttled++ })
	in.instance.complain(errWorkFlood)
	select {
	case <-time.After(wait):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (in *intake) refuse(err error) {
	in.instance.update(func(s *Status) { s.InvalidEffects++ })
	in.instance.complain(fmt.Errorf("invalid effect: %w", err))
}

func (in *intake) drop(reason error) {
	in.instance.update(func(s *Status) { s.DroppedEffects++ })
	in.instance.complain(reason)
}
