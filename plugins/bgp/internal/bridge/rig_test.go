package bridge

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/weftnos/weft/plugins/bgp/internal/speaker"
	"github.com/weftnos/weft/plugins/sdk"
)

var (
	addr   = netip.MustParseAddr
	prefix = netip.MustParsePrefix
)

// fakeSpeaker says what a test puts into it.
type fakeSpeaker struct {
	settings   speaker.Settings
	originated map[netip.Prefix]bool
	updates    []speaker.Update
	status     speaker.Status
	wake       func()
	closed     bool
}

func (s *fakeSpeaker) Configure(settings speaker.Settings) { s.settings = settings }
func (s *fakeSpeaker) Status() speaker.Status              { return s.status }
func (s *fakeSpeaker) Close()                              { s.closed = true }

func (s *fakeSpeaker) Routes(netip.Prefix, int) ([]speaker.Route, int, error) { return nil, 0, nil }

func (s *fakeSpeaker) Originate(prefix netip.Prefix, on bool) {
	if s.originated[prefix] = on; !on {
		delete(s.originated, prefix)
	}
}

func (s *fakeSpeaker) Take(limit int) (updates []speaker.Update) {
	count := min(limit, len(s.updates))
	if updates, s.updates = s.updates[:count], s.updates[count:]; len(s.updates) > 0 {
		s.wake()
	}
	return updates
}

// rig plays the core. Each address in 100.64.N.0/24 is on interface N.
type rig struct {
	*Bridge
	t       *testing.T
	speaker *fakeSpeaker
	time    time.Duration
	woken   bool
	timers  map[sdk.TimerID]time.Duration
	// routes holds next hops by "prefix" or "prefix plane".
	routes       map[string][]sdk.NextHop
	announced    map[netip.Prefix]uint64
	watched      map[sdk.Neighbor]bool
	synchronized bool
	result       sdk.ActionResult
}

// configuration has an external neighbour at 100.64.N.1 for each N from 1 to peers.
func configuration(global string, peers int) []byte {
	var neighbors []string
	for n := range peers {
		neighbors = append(neighbors, fmt.Sprintf(`{"neighbor-address": "100.64.%d.1", "config": {"peer-as": 65001}}`, n+1))
	}
	return fmt.Appendf(nil, `{"routing-policy": {"defined-sets": {"prefix-sets": {"prefix-set": [
			{"name": "few", "prefixes": {"prefix": [{"ip-prefix": "20.0.0.0/23", "masklength-range": "24..24"}]}}]}}},
		"network-instances": {"network-instance": [{"protocols": {"protocol": [{"identifier": "BGP", "name": "BGP",
		"bgp": {"global": {%s}, "neighbors": {"neighbor": [%s]}}}]}}]}}`, global, strings.Join(neighbors, ","))
}

const plain = `"config": {"as": 65002}`

func newRig(t *testing.T, start sdk.Start) *rig {
	fake := &fakeSpeaker{originated: map[netip.Prefix]bool{}, status: speaker.Status{Peers: map[netip.Addr]speaker.PeerStatus{}}}
	r := &rig{
		Bridge: New(func(wake func()) speaker.Speaker { fake.wake = wake; return fake }), t: t, speaker: fake,
		timers: map[sdk.TimerID]time.Duration{}, routes: map[string][]sdk.NextHop{},
		announced: map[netip.Prefix]uint64{}, watched: map[sdk.Neighbor]bool{},
	}
	r.Attach(func() { r.woken = true })
	start.Node = 7
	r.deliver(start)
	r.run(0)
	return r
}

// deliver handles an event and all that follows from it.
func (r *rig) deliver(first sdk.Event) {
	for events := []sdk.Event{first}; len(events) > 0; events = events[1:] {
		var out sdk.Effects
		r.Handle(r.time, events[0], &out)
		for _, effect := range out {
			if resolve, ok := effect.(sdk.Resolve); ok && !resolve.Stop {
				octets := resolve.Addr.As4()
				events = append(events, sdk.Resolution{Addr: resolve.Addr, Reachable: octets[0] == 100, Interface: uint32(octets[2])})
			}
			r.apply(effect)
		}
		if r.woken {
			r.woken, events = false, append(events, sdk.Wake{})
		}
	}
}

func (r *rig) apply(effect sdk.Effect) {
	switch e := effect.(type) {
	case sdk.SetRoutes:
		for _, p := range e.Prefixes {
			r.routes[strings.TrimSpace(p.String()+" "+e.Plane)] = e.NextHops
		}
	case sdk.WithdrawRoutes:
		for _, p := range e.Prefixes {
			delete(r.routes, strings.TrimSpace(p.String()+" "+e.Plane))
		}
	case sdk.Announce:
		r.announced[e.Prefix] = e.Rank
	case sdk.Retract:
		delete(r.announced, e.Prefix)
	case sdk.Watch:
		r.watched[e.Neighbor] = !e.Stop
	case sdk.SetTimer:
		r.timers[e.ID] = e.At
	case sdk.Synchronized:
		r.synchronized = true
	case sdk.ActionResult:
		r.result = e
	}
}

func (r *rig) run(span time.Duration) {
	for end := r.time + span; ; r.time += time.Second {
		for _, id := range slices.Sorted(maps.Keys(r.timers)) {
			if r.timers[id] <= r.time {
				delete(r.timers, id)
				r.deliver(sdk.Timer{ID: id})
			}
		}
		if r.time >= end {
			return
		}
	}
}

func peerAddr(peer int) netip.Addr { return netip.AddrFrom4([4]byte{100, 64, byte(peer), 1}) }

// numbered is the nth /24 from 20.0.0.0.
func numbered(n int) netip.Prefix {
	return netip.PrefixFrom(netip.AddrFrom4([4]byte{20, byte(n >> 8), byte(n)}), 24)
}

// say has a peer send something of the numbered prefixes from first up to end.
func (r *rig) say(peer int, kind speaker.Kind, first, end int) {
	for n := first; n < end; n++ {
		path := speaker.Path{Peer: peerAddr(peer), NextHop: peerAddr(peer), MED: uint32(peer)}
		r.speaker.updates = append(r.speaker.updates, speaker.Update{Prefix: numbered(n), Path: path, Kind: kind})
	}
	r.deliver(sdk.Wake{})
}

func (r *rig) establish(peer int) {
	status := speaker.PeerStatus{State: "ESTABLISHED", Transitions: 1}
	status.LocalAddress, status.Families[0] = peerAddr(peer).Next(), speaker.FamilyStatus{Active: true, SendsEndOfRIB: true}
	r.speaker.status.Peers[peerAddr(peer)] = status
	r.deliver(sdk.Wake{})
}

func (r *rig) expectRoute(key string, interfaces ...uint32) {
	r.t.Helper()
	var got []uint32
	for _, hop := range r.routes[key] {
		got = append(got, hop.Interface)
	}
	if !slices.Equal(got, interfaces) {
		r.t.Errorf("%s leaves by %v, not %v", key, got, interfaces)
	}
}

func expectPrefixes[V any](t *testing.T, set map[netip.Prefix]V, want string) {
	t.Helper()
	if got := fmt.Sprint(slices.SortedFunc(maps.Keys(set), netip.Prefix.Compare)); got != "["+want+"]" {
		t.Errorf("there are %s, not [%s]", got, want)
	}
}
