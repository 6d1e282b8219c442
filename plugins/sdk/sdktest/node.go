package sdktest

import (
	"cmp"
	"maps"
	"reflect"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/sdk/recording"
)

// Node is an instance, and as much of a core as it needs: timers, packets, link
// sensing, paths and saved state. Other effects are only kept in History.
type Node struct {
	ID sdk.NodeID
	// History holds every event since the last start, with its effects.
	History []recording.Step

	network        *Network
	protocol, twin sdk.Protocol
	config, saved  []byte
	ports          []*port
	timers         map[sdk.TimerID]time.Duration
	senseInterval  time.Duration
	paths          map[pathKey]heldPath
	restarts       int
}

type pathKey struct {
	node  sdk.NodeID
	plane string
}

type heldPath struct {
	sdk.SetPath
	restarts int
}

func keyOf(node sdk.NodeID, plane string) pathKey {
	return pathKey{node, cmp.Or(plane, sdk.DefaultPlane)}
}

func (n *Node) setConfig(config string) {
	n.network.tb.Helper()
	n.config = []byte(cmp.Or(config, "{}"))
	if validate := n.network.plugin.Validate; validate != nil {
		if err := validate(n.config); err != nil {
			n.network.tb.Fatalf("node %d: %v", n.ID, err)
		}
	}
}

func (n *Node) start() {
	n.network.tb.Helper()
	n.protocol, n.twin = n.network.plugin.New(), nil
	if active, ok := n.protocol.(sdk.Active); ok {
		active.Attach(func() {}) // The test delivers Wake itself.
	} else {
		n.twin = n.network.plugin.New()
	}
	n.History, n.timers, n.senseInterval = nil, map[sdk.TimerID]time.Duration{}, 0
	n.network.starts++
	n.Deliver(sdk.Start{Node: n.ID, Seed: n.network.starts, Saved: n.saved, Config: n.config, Restarted: n.restarts > 0})
	for _, p := range n.ports {
		if p.sensed = false; p.link.state != down {
			n.Deliver(sdk.InterfaceUp{Interface: p.Interface})
		}
	}
}

// Configure validates and delivers a new configuration.
func (n *Node) Configure(config string) {
	n.network.tb.Helper()
	n.setConfig(config)
	n.Deliver(sdk.Configure{Config: n.config})
}

// Restart replaces the instance as an upgrade does. Its paths stay until the
// successor sends [sdk.Synchronized].
func (n *Node) Restart() {
	n.network.tb.Helper()
	n.Deliver(sdk.Stop{Restarting: true})
	n.restarts++
	n.start()
}

// Deliver hands the instance an event now, acts on its effects and returns them.
func (n *Node) Deliver(event sdk.Event) sdk.Effects {
	tb, now := n.network.tb, n.network.now
	tb.Helper()
	var effects, again sdk.Effects
	n.protocol.Handle(now, event, &effects)
	if n.twin != nil {
		n.twin.Handle(now, event, &again)
		if err := recording.CompareEffects(effects, again); err != nil {
			tb.Fatalf("node %d is not deterministic at %v, on %s: %v", n.ID, now, recording.Format(event), err)
		}
	}
	n.History = append(n.History, recording.Step{Now: now, Event: event, Effects: effects})
	for _, effect := range effects {
		n.perform(effect)
	}
	return effects
}

func (n *Node) perform(effect sdk.Effect) {
	switch effect := effect.(type) {
	case sdk.Send:
		p := n.port(effect.To.Interface)
		if p != nil && len(effect.Payload) > p.MaxPayload {
			n.network.tb.Fatalf("node %d sent %d bytes where %d fit", n.ID, len(effect.Payload), p.MaxPayload)
		} else if p != nil {
			p.transmit(effect)
		}
	case sdk.SetTimer:
		n.setTimer(effect)
	case sdk.CancelTimer:
		delete(n.timers, effect.ID)
	case sdk.Sense:
		n.senseInterval = effect.Interval
		for _, p := range n.ports {
			p.probe()
		}
	case sdk.SetPath:
		n.paths[keyOf(effect.Node, effect.Plane)] = heldPath{effect, n.restarts}
	case sdk.WithdrawPath:
		delete(n.paths, keyOf(effect.Node, effect.Plane))
	case sdk.Synchronized:
		maps.DeleteFunc(n.paths, func(_ pathKey, path heldPath) bool { return path.restarts < n.restarts })
	case sdk.Save:
		n.saved = effect.Data
	}
}

func (n *Node) setTimer(timer sdk.SetTimer) {
	n.timers[timer.ID] = timer.At
	n.network.schedule(timer.At, func() {
		if at, set := n.timers[timer.ID]; set && at == timer.At {
			delete(n.timers, timer.ID)
			n.Deliver(sdk.Timer{ID: timer.ID})
		}
	})
}

func (n *Node) port(index uint32) *port {
	if index == 0 || int(index) > len(n.ports) {
		return nil
	}
	return n.ports[index-1]
}

// Path returns the path that is set to a node in a plane.
func (n *Node) Path(to sdk.NodeID, plane string) (sdk.SetPath, bool) {
	path, ok := n.paths[keyOf(to, plane)]
	return path.SetPath, ok
}

// State returns what the instance reports, after checking it against the
// plugin's YANG modules.
func (n *Node) State() sdk.Leaves {
	network := n.network
	network.tb.Helper()
	state := sdk.Snapshot(n.protocol)
	if n.twin != nil && !reflect.DeepEqual(state, sdk.Snapshot(n.twin)) {
		network.tb.Fatalf("node %d is not deterministic: two runs report different state at %v", n.ID, network.now)
	}
	var err error
	if network.schema == nil {
		network.schema, err = NewSchema(network.plugin.Info, network.Imports)
	}
	if err == nil {
		err = network.schema.Check(state)
	}
	if err != nil {
		network.tb.Fatalf("node %d: %v", n.ID, err)
	}
	return state
}

// Recording returns the node's history in the form that [Replay] reads.
func (n *Node) Recording() *recording.Recording {
	header := recording.Header{Plugin: n.network.plugin.Name, PluginVersion: n.network.plugin.Version}
	return &recording.Recording{Header: header, Steps: n.History, Answered: len(n.History)}
}
