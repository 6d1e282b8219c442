package gnmi_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	pb "github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"

	"github.com/weftnos/weft/internal/gnmi"
)

// The lines on security are in package internal/northbound/server.

func TestConformanceOfCapabilities(t *testing.T) {
	conform(t, []line{
		{"3.2.2 models, encodings and the gNMI version", func(g target) {
			got := must(g.Capabilities(g.Context(), &pb.CapabilityRequest{}))
			lines := []string{got.GNMIVersion, fmt.Sprint(got.SupportedEncodings)}
			for _, model := range got.SupportedModels {
				lines = append(lines, model.Name+", "+model.Organization+", "+model.Version)
			}
			g.expect(lines, "0.10.0", "[JSON JSON_IETF PROTO]", "test-device, Weft tests, 2026-01-01", "test-plugin, Weft tests, 2026-02-02")
		}},
		{"2.6 use_models leaves out other modules' nodes and identities", func(g target) {
			g.update("/", `{"device":{"config":{"protocol":"GOSSIP"}},"ports":{"port":[{"name":"a","config":{"chatty":true}}]},
				"rules":{"rule":[{"protocol":"GOSSIP","id":1,"action":"x"}]}}`)
			const only = `use_models {name: "test-device"} path `
			g.gives(only+at(portA+"/config"), portA+`/config={"cost":1,"name":"a"}`)
			g.getFails(codes.NotFound, only+at("/device/config/protocol"), only+at("/rules"))
			g.getFails(codes.Unimplemented, `use_models {name: "other"}`)
		}},
		{"2.5 errors have a status and an explanation", func(g target) {
			_, err := g.set("update " + val(mtu, "1"))
			g.expect([]string{err.Error()}, `rpc error: code = InvalidArgument desc = `+mtu+`: "1" is not allowed: expected an integer in 68..9000`)
		}},
	})
}

func TestConformanceOfPaths(t *testing.T) {
	conform(t, []line{
		{"2.2.2 no elements is the root, and keys are strings", func(g target) {
			must(g.set("replace " + val("/", `{"rules":{"rule":[{"protocol":"STATIC","id":7,"action":"x"}]}}`)))
			g.gives("type: CONFIG path {}", `/={"device":{"config":{"mtu":1500}},"rules":{"rule":[{"protocol":"STATIC","id":7,"action":"x"}]}}`)
			g.holds("/rules/rule[id=7][protocol=STATIC]/id", "7")
		}},
		{"2.4.1 the prefix precedes every path", func(g target) {
			prefix := "prefix " + at(portA)
			must(g.set(prefix + " update " + val("/config/cost", "5")))
			g.gives(prefix+" path "+at("/config/cost")+" path "+at("/state/up"), portA+"/config/cost=5", up+"=true")
			g.subscribe(prefix+" mode: ONCE subscription {path "+at("/state/up")+"}").sees(up+"=true", "sync", "end")
		}},
		{"2.2.2.1 the target is echoed, and otherwise left out", func(g target) {
			for _, name := range []string{"r1", ""} {
				prefix := fmt.Sprintf("prefix {target: %q} ", name)
				s := g.subscribe(prefix + "subscription {path " + at(portA) + "}")
				s.drain()
				g.expect([]string{
					must(g.get(prefix)).Notification[0].Prefix.GetTarget(), must(g.set(prefix)).Prefix.GetTarget(), s.last[0].Prefix.GetTarget(),
				}, name, name, name)
			}
		}},
		{"2.4.2 a read includes descendants", func(g target) {
			g.holds(portA+"/state", `{"cost":1,"name":"a","up":true,"counters":{"packets":7}}`)
		}},
		{"Conventions wildcards match, and notifications have none", func(g target) {
			for _, path := range []string{"/ports/port/config/cost", "/ports/port[name=*]/config/cost", "/*/*/config/cost", "/.../config/cost"} {
				want := []string{portA + "/config/cost=1", portB + "/config/cost=10"}
				g.gives("path "+at(path), want...)
				g.subscribe("subscription {path " + at(path) + "}").sees(append(want, "sync")...)
			}
		}},
		{"2.7.1 no origin means openconfig", func(g target) {
			must(g.set(`prefix {origin: "openconfig"} update ` + val(mtu, "100")))
			g.holds(mtu, "100")
			g.getFails(codes.Unimplemented, `prefix {origin: "cli"}`)
		}},
		{"2.7 an origin in both prefix and path is InvalidArgument", func(g target) {
			g.getFails(codes.InvalidArgument, `prefix {origin: "openconfig"} path {origin: "openconfig"}`)
			g.setFails(codes.InvalidArgument, `prefix {origin: "openconfig"} delete {origin: "openconfig"}`)
		}},
		{"2.7.3-4 writes touch only the named origins, in one transaction", func(g target) {
			g.setFails(codes.NotFound, "delete "+at(portA)+` delete {origin: "cli"}`)
			g.setFails(codes.InvalidArgument, `delete {origin: "test-plugin"}`)
		}},
	})
}

func TestConformanceOfEncodings(t *testing.T) {
	const values = `{"offset":-5,"gain":1.5,"mode":"FAST","protocol":"GOSSIP","server":["x"],"blob":"aGk="}`
	conform(t, []line{
		{"2.3.1 JSON is the default, and a leaf is bare", func(g target) {
			g.update("/device/config", values)
			g.holds("/device/config/mode", `"FAST"`)
			g.holds("/device/config", `{"blob":"aGk=","gain":1.5,"mode":"FAST","mtu":1500,"offset":-5,"protocol":"GOSSIP","server":["x"]}`)
		}},
		{"2.3.1 JSON_IETF follows RFC 7951", func(g target) {
			g.update("/device/config", values)
			g.update(portB+"/config/chatty", "true")
			g.gives("encoding: JSON_IETF type: CONFIG path "+at("/device")+" path "+at(portB),
				`/device=ietf:{"test-device:config":{"blob":"aGk=","gain":"1.5","mode":"FAST","mtu":1500,"offset":"-5","protocol":"test-plugin:GOSSIP","server":["x"]}}`,
				portB+`=ietf:{"test-device:name":"b","test-device:config":{"test-plugin:chatty":true,"cost":10,"name":"b"}}`)
			g.subscribe("encoding: JSON_IETF subscription {path "+at(packets)+"}").sees(packets+`=ietf:"7"`, "sync")
		}},
		{"2.2.3 PROTO uses scalars", func(g target) {
			g.update("/device/config", values)
			const c = "/device/config/"
			g.gives("encoding: PROTO path "+at("/device/config"), c+`blob=bytes_val:"hi"`, c+"gain=double_val:1.5", c+`mode=string_val:"FAST"`,
				c+"mtu=uint_val:1500", c+"offset=int_val:-5", c+`protocol=string_val:"GOSSIP"`, c+`server=leaflist_val:{element:{string_val:"x"}}`)
		}},
		{"2.3 BYTES and ASCII are optional, and not offered", func(g target) {
			for _, encoding := range []string{"BYTES", "ASCII"} {
				g.subscribe("subscription {} encoding: " + encoding).sees("Unimplemented")
			}
		}},
		{"2.1, 2.2.1 timestamps are in nanoseconds, and update paths unique", func(g target) {
			got := must(g.get("encoding: PROTO path " + at("/.../*"))).Notification[0]
			g.require(got.Timestamp == time.Now().UnixNano() && slices.Contains(g.describe(got), up+"=bool_val:true"), got)
		}},
		{"2.1 coalescing keeps the newest value, and counts duplicates", func(g target) {
			const label, changes = portA + "/state/label", 200
			stalled, prompt := g.subscribe("subscription {path "+at(label)+"}"), g.stream(label, "")
			padded := func(i int) string { return fmt.Sprintf("%010000d", i) }
			for i := range changes {
				g.write(label, padded(i))
				prompt.sees(label + `="` + padded(i) + `"`)
			}
			got, counted := stalled.drain(), 0
			for _, notification := range stalled.last {
				counted += 1 + int(notification.Update[0].Duplicates)
			}
			g.require(len(got) < changes/2 && counted == changes && strings.HasSuffix(got[len(got)-1], `0199"`), []int{len(got), counted})
		}},
		{"2.1.1 an atomic container is always sent whole, and marked", func(g target) {
			g.write("/device/position/x", 1)
			s := g.stream("/device", "")
			g.write("/device/position/y", 2)
			s.sees("/device/position/x=1", "/device/position/y=2")
			g.remove("/device/position/x")
			s.sees("/device/position/y=2")
			g.require(s.last[0].Atomic && len(s.last[0].Prefix.Elem) == 2, s.last)
			g.require(must(g.get("path " + at("/device/position"))).Notification[0].Atomic, "a Get that is not atomic")
		}},
		{"3.5.2.5 part of an atomic container gives only the leaves asked for", func(g target) {
			g.write("/device/position/x", 1)
			g.write("/device/position/y", 2)
			g.subscribe("subscription {path "+at("/device/position/y")+"}").sees("/device/position/y=2", "sync")
		}},
	})
}

func TestConformanceOfGet(t *testing.T) {
	conform(t, []line{
		{"3.3.1 wildcards, and the types CONFIG, STATE and OPERATIONAL", func(g target) {
			g.write("/ports/port[name=c]/state/up", false)
			path := " path " + at("/ports/port")
			g.gives("type: CONFIG"+path, portA+`={"name":"a","config":{"cost":1,"name":"a"}}`, portB+`={"name":"b","config":{"cost":10,"name":"b"}}`)
			g.gives("type: STATE path "+at(portB), portB+`={"name":"b","state":{"cost":10,"name":"b"}}`)
			g.gives("type: OPERATIONAL encoding: PROTO"+path, up+"=bool_val:true", packets+"=uint_val:7", "/ports/port[name=c]/state/up=bool_val:false")
			g.holds(portB, `{"name":"b","config":{"cost":10,"name":"b"},"state":{"cost":10,"name":"b"}}`)
		}},
		{"3.3.1 an unsupported encoding is Unimplemented, and says so", func(g target) {
			_, err := g.get("encoding: ASCII")
			g.require(strings.Contains(err.Error(), "Unimplemented desc = encoding ASCII is not supported"), err)
		}},
		{"3.3.2 one notification for each path, stamped at the snapshot", func(g target) {
			time.Sleep(time.Minute)
			got := must(g.get("path " + at("/ports/port") + " path " + at(up))).Notification
			g.require(len(got) == 2 && len(got[0].Update) == 2 && got[1].Timestamp == time.Now().UnixNano(), got)
		}},
		{"3.3.4 defaults in use are returned", func(g target) {
			g.holds(mtu, "1500")
			g.getFails(codes.NotFound, "path "+at("/device/tunnel/ttl"))
			g.update("/device/tunnel", `{"peer":["x"],"port":1}`)
			g.holds("/device/tunnel", `{"checksum":true,"peer":["x"],"port":1,"ttl":64}`)
			g.update("/device/tunnel/gre", "[null]")
			g.holds("/device/tunnel", `{"gre":true,"peer":["x"],"ttl":64}`)
		}},
		{"3.3.4 absent is NotFound, unsupported Unimplemented, malformed InvalidArgument", func(g target) {
			g.getFails(codes.NotFound, "path "+at(name), "path "+at("/ports/port[name=z]"))
			g.getFails(codes.Unimplemented, "path "+at("/ports/other"))
			g.getFails(codes.InvalidArgument, "path {elem {}}", "path "+at("/ports/port[id=1]"), "path "+at("/rules/rule[id=x]"))
		}},
		{"Depth 3.1-3.2 zero is unlimited, and each level adds one", func(g target) {
			g.update("/device", `{"tunnel":{"peer":["x"],"gre":[null]}}`)
			for level, want := range []string{`,"counters":{"packets":7}}`, "}", `,"counters":{"packets":7}}`} {
				g.gives(fmt.Sprintf("extension {depth {level: %d}} path %s", level, at(portA+"/state")), portA+`/state={"cost":1,"name":"a","up":true`+want)
			}
			g.open("extension {depth {level: 1}} subscribe {subscription {path "+at("/device/tunnel")+"}}").
				sees("/device/tunnel/gre=true", `/device/tunnel/peer=["x"]`, "/device/tunnel/ttl=64", "sync")
		}},
		{"Depth 4.2 a list's path applies it to each entry", func(g target) {
			g.gives("extension {depth {level: 1}} path "+at("/ports/port"), portA+`={"name":"a"}`, portB+`={"name":"b"}`)
		}},
		{"Depth 3.3 only Get and Subscribe take it", func(g target) {
			g.setFails(codes.InvalidArgument, "extension {depth {level: 1}} delete {}")
			_, err := g.Capabilities(g.Context(), parse(&pb.CapabilityRequest{}, "extension {depth {}}"))
			g.expectCode(err, codes.InvalidArgument, "Capabilities")
		}},
	})
}

func TestLimits(t *testing.T) {
	conform(t, []line{
		{"path depth", func(g target) {
			g.getFails(codes.InvalidArgument, "path {"+strings.Repeat(`elem {name: "..."}`, 65)+"}")
			g.gives("path {"+strings.Repeat(`elem {name: "..."}`, 63)+`elem {name: "up"}}`, up+"=true")
		}},
		{"paths in one request", func(g target) {
			g.getFails(codes.ResourceExhausted, strings.Repeat("path {}", gnmi.MaxPaths+1))
		}},
		{"subscriptions, until one ends", func(g target) {
			list := "mode: POLL" + strings.Repeat(" subscription {path "+at(name)+"}", gnmi.MaxPaths)
			var last *subscription
			for range gnmi.MaxSubscriptions / gnmi.MaxPaths {
				last = g.subscribe(list)
				last.sees("sync")
			}
			g.subscribe(list).sees("ResourceExhausted")
			check(last.CloseSend())
			last.sees("end")
			g.subscribe(list).sees("sync")
		}},
	})
}
