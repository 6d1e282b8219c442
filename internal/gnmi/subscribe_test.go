package gnmi_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/core/schema/schematest"
	"github.com/weftnos/weft/internal/gnmi"
)

const (
	onChange    = " mode: ON_CHANGE"
	everySecond = " mode: SAMPLE sample_interval: 1000000000"
	heartbeat   = " heartbeat_interval: 3500000000"
)

func to(path, options string) string { return " subscription {path " + at(path) + options + "}" }

func TestConformanceOfSubscribe(t *testing.T) {
	conform(t, []line{
		{"3.5.1.1 no list first, or a second list, is InvalidArgument, and other calls survive", func(g target) {
			other := g.stream(up, "")
			g.open("poll {}").sees("InvalidArgument")
			for _, mode := range []string{"STREAM", "POLL"} {
				s := g.subscribe("mode: " + mode + to(name, ""))
				s.sees("sync")
				s.send("subscribe {" + to(name, "") + "}")
				s.sees("InvalidArgument")
			}
			g.write(up, false)
			other.sees(up + "=false")
		}},
		{"3.5.1.2 the default mode is STREAM, qos is a DSCP, and an empty list InvalidArgument", func(g target) {
			s := g.subscribe("qos {marking: 46}" + to(up, ""))
			check(s.CloseSend())
			s.sees(up+"=true", "sync")
			g.write(up, false)
			s.sees(up + "=false")
			g.subscribe("qos {marking: 64}" + to(up, "")).sees("InvalidArgument")
			g.subscribe("").sees("InvalidArgument")
		}},
		{"3.5 each update is one leaf, as no schema allows aggregation", func(g target) {
			g.subscribe("allow_aggregation: true"+to(portB+"/config", "")).sees(portB+"/config/cost=10", portB+`/config/name="b"`, "sync")
		}},
		{"3.5.1.3 an absent path is reported once it exists", func(g target) {
			s := g.stream("/ports/port[name=c]/name", "")
			g.write("/ports/port[name=c]/state/up", true)
			s.sees(`/ports/port[name=c]/name="c"`)
		}},
		{"3.5.2.4 defaults are sent, absent data skipped, and wrong paths refused", func(g target) {
			g.subscribe(to(name, "")+to(mtu, "")).sees(mtu+"=1500", "sync")
			g.subscribe(to(mtu, "") + to("/other", "")).sees("Unimplemented")
			g.subscribe(to("/ports[name=a]", "")).sees("InvalidArgument")
		}},
		{"3.5.2.3 one sync follows all initial data, even none", func(g target) {
			g.subscribe(to(up, onChange)+to(packets, everySecond)).sees(up+"=true", packets+"=7", "sync")
			g.subscribe(to("/routes", "")).sees("sync")
		}},
		{"3.5.1.5.1 ONCE sends data, a sync, and closes", func(g target) {
			g.subscribe("mode: ONCE"+to(up, "")).sees(up+"=true", "sync", "end")
		}},
		{"3.5.1.5.3 POLL sends data and a sync for each poll", func(g target) {
			s := g.subscribe("mode: POLL" + to(up, ""))
			s.sees(up+"=true", "sync")
			g.write(up, false)
			s.sees()
			s.send("poll {}")
			s.sees(up+"=false", "sync")
		}},
		{"3.5.1.2, 3.5.2.3 updates_only begins with the sync", func(g target) {
			const only = "updates_only: true "
			g.subscribe(only+"mode: ONCE"+to(up, "")).sees("sync", "end")
			polled, streamed := g.subscribe(only+"mode: POLL"+to(up, "")), g.subscribe(only+to(portA+"/state", onChange)+to(mtu, everySecond))
			polled.send("poll {}")
			polled.sees("sync", "sync")
			streamed.sees("sync")
			g.write(up, false)
			streamed.after(time.Second, up+"=false", mtu+"=1500")
		}},
		{"3.5.1.5.2 ON_CHANGE sends what changed, and a heartbeat the rest", func(g target) {
			s := g.stream(portA, onChange)
			g.write(up, true)
			s.sees()
			g.write(up, false)
			g.write(packets, 8)
			s.after(time.Minute, up+"=false", packets+"=8")
			g.stream(up, onChange+heartbeat).after(7*time.Second, up+"=false", up+"=false")
		}},
		{"3.5.1.5.2 SAMPLE repeats each interval, zero is the fastest, and less InvalidArgument", func(g target) {
			g.stream(up, everySecond).after(2*time.Second, up+"=true", up+"=true")
			g.stream(up, " mode: SAMPLE").after(gnmi.MinInterval, up+"=true")
			g.subscribe(to(up, " mode: SAMPLE sample_interval: 1000")).sees("InvalidArgument")
			g.subscribe(to(up, onChange+" heartbeat_interval: 1000")).sees("InvalidArgument")
		}},
		{"3.5.1.5.2 suppress_redundant works leaf by leaf, and a heartbeat overrides it", func(g target) {
			s := g.stream(portA+"/state", everySecond+" suppress_redundant: true"+heartbeat)
			g.write(packets, 8)
			s.after(3*time.Second, packets+"=8")
			s.after(time.Second, portA+"/state/cost=1", portA+`/state/name="a"`, up+"=true", packets+"=8")
		}},
		{"3.5.1.5.2 TARGET_DEFINED samples counters and streams the rest, and takes no interval", func(g target) {
			s := g.stream(portA, "")
			g.write(packets, 8)
			g.write(up, false)
			s.after(9*time.Second, up+"=false")
			s.after(11*time.Second, packets+"=8", packets+"=8")
			g.subscribe(to(up, " sample_interval: 1000000000")).sees("InvalidArgument")
		}},
		{"3.5.2.1, 3.5.2.3 each notification has the time of its own event", func(g target) {
			const label = "/ports/port/state/label"
			s := g.subscribe(to(label, ""))
			// A client that does not read holds the later updates back.
			for i := range 4 {
				g.write(portA+"/state/label", fmt.Sprintf("%0200000d", i))
				time.Sleep(time.Second)
			}
			event := time.Now()
			g.write(portB+"/state/label", "x")
			time.Sleep(time.Minute)
			s.drain()
			g.require(s.last[len(s.last)-1].Timestamp == event.UnixNano(), s.last[len(s.last)-1].Timestamp)
		}},
		{"3.5.2.3 a removal sends a delete, also when sampled", func(g target) {
			streamed, sampled := g.stream("/ports", onChange), g.stream("/ports", everySecond+" suppress_redundant: true")
			g.remove(up)
			streamed.sees("-" + up)
			must(g.set("delete " + at(portB)))
			streamed.sees("-" + portB)
			sampled.after(time.Second, "-"+up, "-"+portB)
		}},
		{"3.5.2.3 an entry that comes back is whole again, though a sample missed its absence", func(g target) {
			s := g.subscribe("subscription {path " + at(portB+"/config/name") + onChange + "} subscription {path " +
				at(portB+"/config/cost") + " mode: SAMPLE sample_interval: 1000000000 suppress_redundant: true}")
			s.drain()
			must(g.set("delete " + at(portB)))
			s.drain()
			g.update(portB+"/config/name", `"b"`)
			time.Sleep(time.Second)
			s.sees(portB+`/config/name="b"`, portB+"/config/cost=10")
		}},
		{"3.5.2.3 an update and a delete with one timestamp both arrive", func(g target) {
			s := g.stream(portB+"/state/up", "")
			g.write(portB+"/state/up", true)
			s.sees(portB + "/state/up=true")
			added := s.last[0].Timestamp
			g.remove(portB + "/state/up")
			s.sees("-" + portB + "/state/up")
			g.require(s.last[0].Timestamp == added, s.last)
		}},
		{"3.5.2.3 a return to the default sends an update", func(g target) {
			s := g.stream(portA, onChange)
			must(g.set("delete " + at(portA+"/config/cost")))
			s.sees(portA+"/config/cost=10", portA+"/state/cost=10")
		}},
		{"gNMIc defaults JSON, STREAM, TARGET_DEFINED and no target", func(g target) {
			g.subscribe("prefix {}"+to(portA+"/state", "")).sees(portA+"/state/cost=1", portA+`/state/name="a"`, up+"=true", packets+"=7", "sync")
		}},
		{"Telegraf defaults PROTO, a module as origin, legacy elements, and a prefix to tag by", func(g target) {
			s := g.subscribe(`encoding: PROTO prefix {} subscription {mode: SAMPLE sample_interval: 10000000000 path {
				origin: "openconfig-interfaces" elem {name: "ports"} elem {name: "port"} elem {name: "state"} elem {name: "counters"}
				element: ["ports", "port", "state", "counters"]}}`)
			s.sees(packets+"=uint_val:7", "sync")
			s.after(10*time.Second, packets+"=uint_val:7")
			g.require(s.last[0].Prefix.Origin == "openconfig-interfaces" && len(s.last[0].Prefix.Elem) == 2, s.last)
			g.gives(`path {element: ["ports", "port[name=a]", "state", "up"]}`, up+"=true")
		}},
	})
}

func TestSubscriptionsAndModules(t *testing.T) {
	conform(t, []line{
		{"a subscription outlives a change of modules", func(g target) {
			g.update("/gossip/config", `{"fanout":2,"key":"hush"}`)
			with, s := g.tree.Schema(), g.stream("/", onChange)
			check(g.store.SetSchema(schematest.Load(g)))
			s.sees("-/gossip")
			check(g.store.SetSchema(with))
			s.sees("/gossip/config/fanout=2")
		}},
		{"a secret is never sent", func(g target) {
			s := g.stream("/device", onChange)
			g.update("/device/config/password", `"hidden"`)
			s.sees()
		}},
	})
}
