package gnmi_test

import (
	"errors"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/weftnos/weft/internal/core/config"
	"github.com/weftnos/weft/internal/northbound/client"
)

func (g target) configured(path, json string) {
	g.Helper()
	g.gives("type: CONFIG path "+at(path), path+"="+json)
}

func typed(path, value string) string { return "update {path " + at(path) + " val {" + value + "}} " }

func TestConformanceOfSet(t *testing.T) {
	conform(t, []line{
		{"3.4 deletes, then replaces, then updates, each in order", func(g target) {
			must(g.set("update " + val(mtu, "103") + " update " + val(mtu, "104") + " replace " + val("/device/config", `{"name":"x"}`) +
				" replace " + val("/device/config", `{"mtu":102,"mode":"FAST"}`) + " delete " + at("/device")))
			g.configured("/device/config", `{"mode":"FAST","mtu":104}`)
		}},
		{"3.4 an empty or extension-only request succeeds", func(g target) {
			g.setFails(codes.OK, "", "extension {registered_ext {id: EID_EXPERIMENTAL}}", "extension {master_arbitration {election_id {low: 2}}}")
			g.setFails(codes.PermissionDenied, "delete {} extension {master_arbitration {election_id {low: 1}}}")
		}},
		{"3.4.2 one result for each operation, in order, stamped at acceptance", func(g target) {
			g.store.Register(config.Hook{Apply: func(_, _ *config.Config) error { time.Sleep(time.Second); return nil }})
			response := must(g.set("update " + val(mtu, "100") + " update " + val(mtu, "100") + " replace " + val(name, `"x"`) + " delete " + at(portB)))
			var got []string
			for _, result := range response.Response {
				got = append(got, fmt.Sprint(result.Op, " ", client.FormatPath(result.Path.Elem)))
			}
			g.expect(got, "DELETE "+portB, "REPLACE "+name, "UPDATE "+mtu, "UPDATE "+mtu)
			g.require(response.Timestamp == time.Now().UnixNano(), response)
		}},
		{"3.4.3 all or nothing, and readers never see what is not accepted", func(g target) {
			s := g.stream("/", "")
			g.setFails(codes.InvalidArgument, "delete "+at(portA)+" update "+val(mtu, "1"))
			g.store.Register(config.Hook{Apply: func(_, _ *config.Config) error {
				g.holds(mtu, "1500")
				return errors.New("the kernel says no")
			}})
			g.setFails(codes.Internal, "update "+val(mtu, "100")+" update "+val("/gossip/config/fanout", "2"))
			s.sees()
		}},
		{"3.4.4 a write creates what is missing, and an update touches only its leaves", func(g target) {
			g.update("/ports/port[name=c]/config/label", `"x"`)
			g.update("/ports/port[name=c]", `{"config":{"cost":2}}`)
			g.configured("/ports/port[name=c]", `{"name":"c","config":{"cost":2,"label":"x","name":"c"}}`)
		}},
		{"3.4.4 a replace drops what it omits, restoring defaults", func(g target) {
			for _, list := range []string{`[{"name":"a"}]`, `{"test-device:port":[{"name":"a"}]}`} {
				must(g.set("replace " + val("/ports/port", list)))
				g.configured("/ports", `{"port":[{"name":"a","config":{"cost":10,"name":"a"}}]}`)
			}
			rule := func(id int) string { return fmt.Sprintf(`{"protocol":"STATIC","id":%d,"action":"x"}`, id) }
			g.update("/rules/rule", "["+rule(1)+","+rule(2)+"]")
			must(g.set("replace " + val("/rules/rule", "["+rule(2)+","+rule(1)+"]") + " replace " + val("/rules/rule[id=2][protocol=STATIC]", rule(2))))
			g.configured("/rules", `{"rule":[`+rule(2)+","+rule(1)+"]}")
		}},
		{"3.4.4 replacing a leaf with nil or an entry with {} is InvalidArgument", func(g target) {
			g.setFails(codes.InvalidArgument, "replace {path "+at(mtu)+"}", "replace "+val(mtu, "null"), "replace "+val(portA, "{}"))
		}},
		{"3.4.5 partial or contradicted keys are InvalidArgument", func(g target) {
			g.setFails(codes.InvalidArgument, "update "+val("/rules/rule[id=1]", `{"protocol":"STATIC","action":"x"}`),
				"update "+val("/ports/port/config/cost", "1"), "update "+val("/ports/port[name=*]/config/cost", "1"),
				"update "+val(portA, `{"name":"b"}`), typed(portA+"/config/name", `string_val: "b"`))
		}},
		{"3.4.6 a delete recurses, expands wildcards and partial keys, and accepts absence", func(g target) {
			g.update("/rules/rule", `[{"protocol":"STATIC","id":1,"action":"x"},{"protocol":"GOSSIP","id":1,"action":"x"},{"protocol":"STATIC","id":2,"action":"y"}]`)
			must(g.set("delete " + at("/rules/rule[id=1]") + " delete " + at("/.../cost") + " delete " + at(portB) + " delete " + at("/ports/port[name=z]/config")))
			g.configured("/rules", `{"rule":[{"protocol":"STATIC","id":2,"action":"y"}]}`)
			g.configured("/ports", `{"port":[{"name":"a","config":{"cost":10,"name":"a"}}]}`)
		}},
		{"3.4.7 bad input is InvalidArgument, an unknown path NotFound, an encoding Unimplemented", func(g target) {
			g.setFails(codes.InvalidArgument, "delete {elem {}}", "update "+val(mtu, "{"), "update "+val("/device", `{"other":1}`),
				typed(mtu, "bool_val: true"), typed("/device", "uint_val: 1"), "update "+val(up, "true"), "delete "+at(up))
			g.setFails(codes.NotFound, "update "+val("/device/other", "1"), "delete "+at("/other"))
			g.setFails(codes.Unimplemented, typed(name, `ascii_val: "x"`), typed(name, `bytes_val: "x"`), typed("/device", `proto_bytes: "x"`))
		}},
		{"3.4.7 a broken constraint has its own code, not Aborted", func(g target) {
			g.update("/device/config/uplink", `"a"`)
			g.setFails(codes.InvalidArgument, "delete "+at(portA), "update "+val("/gossip/config/key", `"no fanout"`),
				"update "+val(portA+"/config/label", `"x"`)+" update "+val(portB+"/config/label", `"x"`))
			g.store.Register(config.Hook{Validate: func(*config.Config) error { return errors.New("no") }})
			g.setFails(codes.InvalidArgument, "update "+val(mtu, "100"))
		}},
		{"3.4 union_replace with another operation is InvalidArgument", func(g target) {
			g.setFails(codes.InvalidArgument, "union_replace "+val(mtu, "100")+" delete "+at(name))
		}},
		{"Union 5.2.2-5.3.3 merges and then replaces, refuses a conflict, and rolls back", func(g target) {
			g.update("/device/config/mode", `"FAST"`)
			must(g.set("union_replace " + val(mtu, "100") + " union_replace " + val("/device", `{"config":{"name":"x"}}`)))
			g.configured("/device/config", `{"mtu":100,"name":"x"}`)
			g.setFails(codes.InvalidArgument, "union_replace "+val(mtu, "101")+" union_replace "+val("/device/config", `{"mtu":102}`))
			g.store.Register(config.Hook{Apply: func(_, _ *config.Config) error { return errors.New("no") }})
			g.setFails(codes.Internal, "union_replace "+val(mtu, "101"))
		}},
		{"gNMIc json_val may be a number for a string, qualified, or a 64-bit number", func(g target) {
			g.update(name, "123")
			g.update("/openconfig-x:device", `{"openconfig-x:config":{"offset":-9223372036854775807,"protocol":"openconfig-x:STATIC"}}`)
			g.configured("/device/config", `{"mtu":1500,"name":"123","offset":-9223372036854775807,"protocol":"STATIC"}`)
		}},
		{"gNMIc scalars, the deprecated float_val among them", func(g target) {
			const c = "/device/config/"
			must(g.set(typed(c+"gain", "float_val: 0.1") + typed(mtu, "int_val: 100") + typed(c+"blob", `bytes_val: "hi"`) +
				typed(c+"enabled", "bool_val: true") + typed(c+"server", `leaflist_val {element {string_val: "x"}}`)))
			g.configured("/device/config", `{"blob":"aGk=","enabled":true,"gain":0.1,"mtu":100,"server":["x"]}`)
		}},
	})
}

func commit(id, action string) string {
	return fmt.Sprintf("extension {commit {id: %q %s}} ", id, action)
}

func (g target) commitMTU(duration string) {
	must(g.set(commit("x", "commit {"+duration+"}") + "update " + val(mtu, "100")))
}

func (g target) mtuAfter(wait time.Duration, want string) {
	g.Helper()
	time.Sleep(wait)
	synctest.Wait()
	g.holds(mtu, want)
}

func TestConformanceOfCommitConfirmed(t *testing.T) {
	const minute = "rollback_duration {seconds: 60}"
	conform(t, []line{
		{"2.8 an extension never changes the base semantics", func(g target) {
			g.gives("extension {registered_ext {id: EID_EXPERIMENTAL}} path "+at(mtu), mtu+"=1500")
			g.setFails(codes.InvalidArgument, commit("x", "commit {}")+"update "+val(mtu, "1"))
			g.update(mtu, "100")
			g.getFails(codes.Unimplemented, "extension {history {snapshot_time: 1}}")
		}},
		{"Commit 3.1 a missing id is InvalidArgument", func(g target) {
			g.setFails(codes.InvalidArgument, commit("", "commit {}")+"update "+val(mtu, "100"), commit("", "confirm {}"), commit("x", ""))
		}},
		{"Commit 3.2.1 it reverts after its duration, ten minutes by default", func(g target) {
			for duration, wait := range map[string]time.Duration{minute: time.Minute, "": 10 * time.Minute} {
				g.commitMTU(duration)
				g.mtuAfter(wait-1, "100")
				g.mtuAfter(1, "1500")
			}
		}},
		{"Commit 3.2.1 meanwhile another commit or Set is FailedPrecondition", func(g target) {
			g.commitMTU("")
			g.setFails(codes.FailedPrecondition, "update "+val(mtu, "200"), commit("y", "commit {}")+"update "+val(mtu, "200"))
		}},
		{"Commit 3.2.2-3 confirm keeps it, and cancel reverts it", func(g target) {
			g.commitMTU("")
			must(g.set(commit("x", "cancel {}")))
			g.mtuAfter(0, "1500")
			g.commitMTU("")
			must(g.set(commit("x", "confirm {}")))
			g.mtuAfter(time.Hour, "100")
		}},
		{"Commit 3.2.4 a new duration restarts the timer, and may not be zero or missing", func(g target) {
			g.commitMTU(minute)
			g.mtuAfter(50*time.Second, "100")
			g.setFails(codes.InvalidArgument, commit("x", "set_rollback_duration {}"), commit("x", "set_rollback_duration {rollback_duration {}}"))
			must(g.set(commit("x", "set_rollback_duration {"+minute+"}")))
			g.mtuAfter(time.Minute-1, "100")
			g.mtuAfter(1, "1500")
		}},
		{"Commit 3.2.2-4 nothing pending is FailedPrecondition, a wrong id InvalidArgument", func(g target) {
			requests := []string{commit("y", "confirm {}"), commit("y", "cancel {}"), commit("y", "set_rollback_duration {"+minute+"}")}
			g.setFails(codes.FailedPrecondition, requests...)
			g.commitMTU("")
			g.setFails(codes.InvalidArgument, requests...)
		}},
	})
}
