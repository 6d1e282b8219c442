package bridge

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/weftnos/weft/plugins/bgp/internal/speaker"
	"github.com/weftnos/weft/plugins/sdk"
)

func TestLosingOneOfThreePathsLeavesTwoInALargeBatch(t *testing.T) {
	const count = 2*batchSize + 1
	r := newRig(t, sdk.Start{Config: configuration(`"config": {"as": 65002, "link-mode": "ALTERNATIVE"}`, 3)})
	for peer := range 3 {
		r.say(peer+1, speaker.Reach, 0, count)
	}
	r.say(2, speaker.Withdraw, 0, count)
	for n := range count {
		r.expectRoute(numbered(n).String(), 1, 3)
	}
}

func TestEachModeInstallsItsLinks_Y2615Clauses7To9(t *testing.T) {
	r := newRig(t, sdk.Start{Config: configuration(`"config": {"as": 65002, "link-mode": "SHORTEST"}`, 3)})
	for peer := range 3 {
		r.say(3-peer, speaker.Reach, 0, 1)
	}
	r.expectRoute("20.0.0.0/24", 1)
	r.expectRoute("20.0.0.0/24 working", 1, 2)
	r.expectRoute("20.0.0.0/24 alternative", 1, 2, 3)
	r.deliver(sdk.Configure{Config: configuration(plain, 3)})
	r.expectRoute("20.0.0.0/24", 1, 2)
	r.expectRoute("20.0.0.0/24 working")
	r.deliver(sdk.Configure{Config: configuration(plain, 1)})
	r.expectRoute("20.0.0.0/24", 1)
	r.expectRoute("20.0.0.0/24 alternative")
}

func TestTheDomainHearsADefaultInPlaceOfTooManyPrefixes(t *testing.T) {
	inward := func(leaves string) []byte { return configuration(plain+`, "inward": {"config": {`+leaves+`}}`, 1) }
	r := newRig(t, sdk.Start{Config: inward(`"max-prefixes": 2`)})
	r.say(1, speaker.Reach, 0, 2)
	expectPrefixes(t, r.announced, "20.0.0.0/24 20.0.1.0/24")
	r.say(1, speaker.Reach, 2, 5000)
	expectPrefixes(t, r.announced, "0.0.0.0/0")
	r.deliver(sdk.Configure{Config: inward(`"prefix-set": "few", "default-route": true`)})
	expectPrefixes(t, r.announced, "0.0.0.0/0 20.0.0.0/24 20.0.1.0/24")
	r.deliver(sdk.Configure{Config: inward(`"max-prefixes": 2`)})
	r.say(1, speaker.Withdraw, 1, 5000)
	expectPrefixes(t, r.announced, "20.0.0.0/24")
	r.say(1, speaker.Withdraw, 0, 1)
	expectPrefixes(t, r.announced, "")
}

func TestOnlyTheDomainsOwnPrefixesGoOut(t *testing.T) {
	r := newRig(t, sdk.Start{Config: configuration(plain+`, "outward": {"config": {"aggregates": ["20.0.0.0/16"]}}`, 1)})
	r.say(1, speaker.Reach, 256, 257)
	for _, route := range []sdk.DomainRoute{
		{Prefix: numbered(1), Reachable: true}, {Prefix: numbered(256), Reachable: true},
		{Prefix: numbered(512), Reachable: true, External: true},
	} {
		r.deliver(route)
	}
	expectPrefixes(t, r.speaker.originated, "20.0.0.0/16 20.1.0.0/24")
	if hops, routed := r.routes["20.0.0.0/16"]; !routed || len(hops) > 0 || len(r.routes) > 1 || len(r.announced) > 0 {
		t.Errorf("only the aggregate should have a route, which discards: %v %v", r.routes, r.announced)
	}
	r.deliver(sdk.DomainRoute{Prefix: numbered(1)})
	r.deliver(sdk.DomainRoute{Prefix: numbered(256), Reachable: true, External: true})
	expectPrefixes(t, r.speaker.originated, "")
	r.expectRoute("20.1.0.0/24", 1)
}

func TestALostLinkEndsItsSessionAndThenItsWatch(t *testing.T) {
	r := newRig(t, sdk.Start{Config: configuration(plain, 2)})
	first := sdk.Neighbor{Interface: 1, Addr: peerAddr(1)}
	r.establish(1)
	r.say(1, speaker.Reach, 0, 1)
	r.say(2, speaker.Reach, 0, 1)
	r.deliver(sdk.Resolution{Addr: first.Addr})
	r.expectRoute("20.0.0.0/24", 2)
	if _, kept := r.speaker.settings.Peers[first.Addr]; kept || !r.watched[first] {
		t.Errorf("session kept: %v, watched: %v", kept, r.watched)
	}
	delete(r.speaker.status.Peers, first.Addr)
	if r.say(1, speaker.Withdraw, 0, 1); r.watched[first] {
		t.Error("the failure would be remembered for good")
	}
}

func TestNextHopsAreBoundedAndReclaimed(t *testing.T) {
	r := newRig(t, sdk.Start{Config: configuration(plain, 1)})
	for n := range maxNextHops + 1 {
		path := speaker.Path{Peer: peerAddr(1), NextHop: netip.AddrFrom4([4]byte{100, byte(n >> 8), 1, byte(n)})}
		r.speaker.updates = append(r.speaker.updates, speaker.Update{Prefix: numbered(0), Path: path})
	}
	r.Handle(0, sdk.Wake{}, new(sdk.Effects))
	if r.nextHops.refused == 0 || len(r.nextHops.resolutions) > maxNextHops+1 {
		t.Fatalf("%d next hops are followed", len(r.nextHops.resolutions))
	}
	r.deliver(sdk.Timer{ID: timerPrune})
	r.expectRoute("20.0.0.0/24", 1)
}

func TestOnlyARestartWaitsAndOnlyAGoodbyeCeases(t *testing.T) {
	cold := newRig(t, sdk.Start{Config: configuration(plain, 1)})
	if cold.deliver(sdk.Stop{}); !cold.synchronized || cold.speaker.settings.Peers[peerAddr(1)].Restarting || !cold.speaker.closed {
		t.Errorf("a cold start and a goodbye left %+v", cold.speaker)
	}

	r := newRig(t, sdk.Start{Config: configuration(plain, 2), Restarted: true, Saved: []byte(`{"version": 1, "originated": 1}`)})
	if r.speaker.settings.AS != 0 {
		t.Error("sessions began before the domain's prefixes were back")
	}
	r.deliver(sdk.DomainRoute{Prefix: prefix("10.255.0.7/32"), Reachable: true, Origin: 7})
	if settings := r.speaker.settings; !settings.Peers[peerAddr(1)].Restarting || settings.RouterID != addr("10.255.0.7") {
		t.Errorf("the settings are %+v", settings)
	}
	r.establish(1)
	if r.run(sessionWait); r.synchronized {
		t.Error("stale routes went before an End-of-RIB")
	}
	r.say(1, speaker.EndOfRIB, 0, 1)
	if r.deliver(sdk.Stop{Restarting: true}); !r.synchronized || r.speaker.closed {
		t.Errorf("synchronised: %v, closed: %v", r.synchronized, r.speaker.closed)
	}
}

func TestClearLiftsAShutdownAndBadActionsSayWhy(t *testing.T) {
	r := newRig(t, sdk.Start{Config: configuration(plain, 1)})
	var status speaker.PeerStatus
	status.Families[0].Received = 2_000_001
	r.speaker.status.Peers[peerAddr(1)] = status
	if r.deliver(sdk.Wake{}); len(r.speaker.settings.OverLimit) != 1 || len(r.speaker.settings.Peers) > 0 {
		t.Fatalf("the settings are %+v", r.speaker.settings)
	}
	clear(r.speaker.status.Peers)
	for _, test := range [][3]string{
		{"clear", `{}`, "name the neighbour"},
		{"clear", `{"neighbor": "192.0.2.9"}`, "192.0.2.9 is not a neighbour"},
		{"routes", `{"prefix": "here"}`, "neither an address nor a prefix"},
		{"routes", `{"limit": 0}`, "from 1 to"},
		{"routes", `{"prefx": ""}`, "prefx"},
	} {
		if r.deliver(sdk.Action{Name: test[0], Input: []byte(test[1])}); !strings.Contains(r.result.Error, test[2]) {
			t.Errorf("%s %s: %q", test[0], test[1], r.result.Error)
		}
	}
	if r.deliver(sdk.Action{Name: "clear", Input: []byte(`{"neighbor": "100.64.1.1"}`)}); len(r.speaker.settings.Peers) != 1 {
		t.Errorf("the neighbour stays shut: %+v", r.result)
	}
}

func TestADrainedBorderHasTheWorstLinks(t *testing.T) {
	r := newRig(t, sdk.Start{Config: configuration(plain, 1)})
	before := r.speaker.settings.Peers[peerAddr(1)].Cost
	if r.deliver(sdk.Drain{On: true}); r.speaker.settings.Peers[peerAddr(1)].Cost <= before {
		t.Error("the link costs no more")
	}
}

func FuzzSavedStateAndActions(f *testing.F) {
	f.Add([]byte(`{"version":1,"originated":2}`), []byte(`{"neighbor":"100.0.1.1"}`))
	f.Add([]byte{}, []byte(`{"prefix":"20.0.0.1","limit":5}`))
	f.Fuzz(func(t *testing.T, saved, input []byte) {
		r := newRig(t, sdk.Start{Config: configuration(plain, 1), Saved: saved, Restarted: true})
		r.run(tableWait + time.Second)
		if !r.synchronized {
			t.Error("the saved state keeps it from synchronising")
		}
		// The listing's goroutine may call this at any time.
		r.wake = func() {}
		for _, action := range Actions {
			r.Handle(r.time, sdk.Action{Name: action.Name, Input: input}, new(sdk.Effects))
		}
	})
}
