package catalog_test

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/catalog"
	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/sdk/recording"
	"github.com/weftnos/weft/plugins/sdk/sdktest"
	"github.com/weftnos/weft/yang"
)

const (
	// aftermath is how long a node lives on after an input.
	aftermath = 5 * time.Second
	// mostEvents fails a node whose timers keep it from getting through that.
	mostEvents = 50_000
	maxPayload = 1400
)

// specimen is the life of one node of a small network, which can be lived again.
type specimen struct {
	catalog.Protocol
	schema *sdktest.Schema
	life   []recording.Step
}

// specimens has node 2 of a ring of four under each protocol, by name.
func specimens(f *testing.F) map[string]*specimen {
	all := map[string]*specimen{}
	for _, protocol := range catalog.All() {
		network := sdktest.New(f, protocol.Plugin)
		network.Imports = yang.Modules()
		for id := range sdk.NodeID(4) {
			network.Add(id+1, "")
		}
		for id := range sdk.NodeID(4) {
			network.Link(id+1, (id+1)%4+1)
		}
		network.Run(4 * time.Second)
		network.Node(1).Deliver(sdk.PathNeeded{Node: 3})
		network.Node(2).Deliver(sdk.PathNeeded{Node: 4})
		network.Run(time.Second)
		schema, err := sdktest.NewSchema(protocol.Info, network.Imports)
		if err != nil {
			f.Fatal(err)
		}
		all[protocol.Name] = &specimen{protocol, schema, network.Node(2).History}
	}
	return all
}

// subject is an instance that hears nothing but what a test tells it.
type subject struct {
	*testing.T
	*specimen
	instance sdk.Protocol
	now      time.Duration
	timers   map[sdk.TimerID]time.Duration
}

// relive brings a new instance through the first steps of the specimen's life.
func (s *specimen) relive(t *testing.T, steps int, change func(*sdk.Start)) *subject {
	u := &subject{T: t, specimen: s, instance: s.New(), timers: map[sdk.TimerID]time.Duration{}}
	for _, step := range s.life[:min(steps, len(s.life))] {
		u.now = step.Now
		switch event := step.Event.(type) {
		case sdk.Start:
			if change != nil {
				change(&event)
			}
			u.handle(event)
		case sdk.Timer:
			delete(u.timers, event.ID)
			u.handle(event)
		default:
			u.handle(event)
		}
	}
	return u
}

func (u *subject) handle(event sdk.Event) {
	var effects sdk.Effects
	u.instance.Handle(u.now, event, &effects)
	for _, effect := range effects {
		switch e := effect.(type) {
		case sdk.SetTimer:
			u.timers[e.ID] = e.At
		case sdk.CancelTimer:
			delete(u.timers, e.ID)
		case sdk.Send:
			if len(e.Payload) > maxPayload {
				u.Fatalf("it sent %d bytes", len(e.Payload))
			}
		case sdk.SetPath:
			if e.Node == 2 || len(e.NextHops) == 0 {
				u.Fatalf("it set the path %+v", e)
			}
		case sdk.ActionResult:
			if len(e.Output) > 0 && !json.Valid(e.Output) {
				u.Fatalf("it answered %q", e.Output)
			}
		}
	}
}

// survive runs the timers, and holds the state to the plugin's YANG.
func (u *subject) survive() {
	end := u.now + aftermath
	for events := 0; len(u.timers) > 0; events++ {
		next := slices.MinFunc(slices.Sorted(maps.Keys(u.timers)), func(a, b sdk.TimerID) int { return cmp.Compare(u.timers[a], u.timers[b]) })
		if u.timers[next] > end {
			break
		}
		if events == mostEvents {
			u.Fatalf("time stands still at %v", u.now)
		}
		u.now = max(u.now, u.timers[next])
		delete(u.timers, next)
		u.handle(sdk.Timer{ID: next})
	}
	if err := u.schema.Check(sdk.Snapshot(u.instance)); err != nil {
		u.Error(err)
	}
	u.handle(sdk.Stop{})
}
