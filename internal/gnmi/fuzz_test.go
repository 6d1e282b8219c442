package gnmi_test

import (
	"errors"
	"io"
	"testing"
	"time"

	pb "github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/weftnos/weft/internal/core/schema/schematest"
)

// fuzzRequests sends each request to a target of its own. None may be blamed on the server.
func fuzzRequests[M proto.Message](f *testing.F, empty M, seeds []string, call func(target, M) error) {
	model := schematest.Load(f, schematest.Plugin())
	for _, seed := range seeds {
		f.Add(must(proto.Marshal(parse(proto.CloneOf(empty), seed))))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		request := proto.CloneOf(empty)
		if proto.Unmarshal(data, request) != nil {
			return
		}
		withTarget(t, model, func(g target) {
			if err := call(g, request); status.Code(err) == codes.Internal || status.Code(err) == codes.Unknown {
				g.Errorf("%v\ngave %v", request, err)
			}
		})
	})
}

func FuzzSet(f *testing.F) {
	fuzzRequests(f, &pb.SetRequest{}, []string{
		"prefix " + at("/ports") + " delete " + at("/.../cost") + " replace " + val("/port[name=c]", `{"config":{"lanes":[1]}}`),
		typed("/device/config/gain", "double_val: 0.1") + typed("/device/config/server", `leaflist_val {element {string_val: "x"}}`),
		"union_replace " + val("/rules/rule", `[{"protocol":"STATIC","id":1,"action":"x"}]`),
		commit("x", "commit {rollback_duration {seconds: 5}}") + typed(mtu, "uint_val: 100"),
	}, func(g target, request *pb.SetRequest) error {
		before := g.store.Running()
		_, err := g.Set(g.Context(), request)
		g.require(err == nil || g.store.Running() == before, "a change, though the Set failed")
		return err
	})
}

func FuzzGet(f *testing.F) {
	fuzzRequests(f, &pb.GetRequest{}, []string{
		"prefix " + at("/ports") + " path " + at("/port[name=*]/.../cost") + " type: CONFIG encoding: JSON_IETF",
		`path {origin: "openconfig" element: "device"} use_models {name: "test-device"} extension {depth {level: 2}} encoding: PROTO`,
	}, func(g target, request *pb.GetRequest) error {
		_, err := g.Get(g.Context(), request)
		return err
	})
}

func FuzzSubscribe(f *testing.F) {
	fuzzRequests(f, &pb.SubscribeRequest{}, []string{
		"subscribe {mode: POLL subscription {path " + at("/ports/port[name=*]") + "}}",
		"subscribe {qos {marking: 8} subscription {path " + at(up) + " mode: SAMPLE sample_interval: 100000000 heartbeat_interval: 200000000 suppress_redundant: true}}",
	}, func(g target, request *pb.SubscribeRequest) error {
		s := &subscription{target: g, GNMI_SubscribeClient: must(g.Subscribe(g.Context()))}
		check(s.Send(request))
		s.drain()
		g.write(up, false)
		time.Sleep(300 * time.Millisecond)
		if s.drain(); errors.Is(s.err, io.EOF) {
			return nil
		}
		return s.err
	})
}
