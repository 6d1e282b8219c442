package sim_test

import (
	"slices"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/simtest"
	"github.com/weftnos/weft/plugins/sdk"
)

// puppet is a protocol that records its events, and does as a test tells it.
type puppet struct {
	events []sdk.Event
	orders sdk.Effects
	react  func(now time.Duration, event sdk.Event, out *sdk.Effects)
}

func (p *puppet) Handle(now time.Duration, event sdk.Event, out *sdk.Effects) {
	p.events = append(p.events, event)
	*out, p.orders = append(*out, p.orders...), nil
	if p.react != nil {
		p.react(now, event, out)
	}
}

func (p *puppet) Report(sdk.Report) {}

const puppetModule = `module puppet {
  namespace "urn:puppet";
  prefix p;
  container puppet { container config {
    leaf strings { type uint8 { range 1..9; } }
    leaf leader { type uint64; }
  } }
}`

var puppetPlugin = sdk.Plugin{
	Info: sdk.Info{
		Name: "puppet", Port: 7000, Actions: []sdk.ActionInfo{{Name: "bow"}},
		Modules: map[string]string{"puppet": puppetModule},
	},
	New: func() sdk.Protocol { return &puppet{} },
}

// stage is a network of puppets that has booted.
type stage struct {
	*sim.Network
	t *testing.T
}

func newStage(t *testing.T, spec string, options sim.Options) stage {
	if options.Plugin.New == nil {
		options.Plugin = puppetPlugin
	}
	s := stage{Network: simtest.New(t, simtest.Load(t, spec), options), t: t}
	s.run(time.Millisecond)
	return s
}

func (s stage) run(span time.Duration) {
	s.t.Helper()
	if err := s.Run(span); err != nil {
		s.t.Fatal(err)
	}
}

func (s stage) puppet(name string) *puppet { return s.Node(name).Protocol().(*puppet) }

func (s stage) order(name string, effects ...sdk.Effect) {
	s.puppet(name).orders = effects
	s.Node(name).Deliver(s.Node(name).Plugin().Name, sdk.Wake{})
}

func (s stage) neighbor(from, to string) sdk.Neighbor {
	node, peer := s.Node(from), s.Node(to)
	for _, out := range node.Interfaces() {
		if far := node.Facing(out.Index, peer); s.NodeAt(far.Addr) == peer {
			return sdk.Neighbor{Interface: out.Index, Addr: far.Addr}
		}
	}
	panic(from + " is not beside " + to)
}

func (s stage) path(from, to string, via ...string) sdk.SetPath {
	path := sdk.SetPath{Node: s.Node(to).ID}
	for _, name := range via {
		path.NextHops = append(path.NextHops, sdk.NextHop{Neighbor: s.neighbor(from, name)})
	}
	return path
}

// route gives a node a path to another, through the neighbours named.
func (s stage) route(from, to string, via ...string) { s.order(from, s.path(from, to, via...)) }

func (s stage) wantPath(probe sim.Probe, from, to, want string) {
	s.t.Helper()
	if got := probe.Trace(s.Node(from), s.Node(to)).String(); got != want {
		s.t.Errorf("the path is %s, want %s", got, want)
	}
}

func (s stage) send(from, to string, traffic sim.Traffic) *sim.Flow {
	traffic.From, traffic.To = s.Node(from), s.Node(to)
	return s.Send(traffic)
}

func eventsOf[E sdk.Event](p *puppet) []E {
	var found []E
	for event := range slices.Values(p.events) {
		if typed, ok := event.(E); ok {
			found = append(found, typed)
		}
	}
	return found
}
