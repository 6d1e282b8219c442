package gnmi_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	pb "github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
	"google.golang.org/grpc/test/bufconn"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"

	"github.com/weftnos/weft/internal/core/config"
	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/schema/schematest"
	"github.com/weftnos/weft/internal/core/state"
	"github.com/weftnos/weft/internal/gnmi"
	"github.com/weftnos/weft/internal/northbound/client"
)

const (
	mtu     = "/device/config/mtu"
	name    = "/device/config/name"
	portA   = "/ports/port[name=a]"
	portB   = "/ports/port[name=b]"
	up      = portA + "/state/up"
	packets = portA + "/state/counters/packets"
)

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

// target is a server with two configured ports, and a gRPC client of it.
type target struct {
	*testing.T
	pb.GNMIClient
	server *gnmi.Server
	tree   *state.Tree
	store  *config.Store
}

// line is one requirement of the specification, named by its section.
type line struct {
	name  string
	check func(target)
}

// conform runs each line against its own target, in virtual time.
func conform(t *testing.T, lines []line) {
	model := schematest.Load(t, schematest.Plugin())
	for _, line := range lines {
		t.Run(line.name, func(t *testing.T) {
			withTarget(t, model, line.check)
		})
	}
}

func withTarget(t *testing.T, model *schema.Schema, use func(target)) {
	synctest.Test(t, func(t *testing.T) {
		log := slog.New(slog.DiscardHandler)
		g := target{T: t, tree: state.New(model, log)}
		g.store = must(config.Open(t.TempDir(), g.tree, log))
		defer g.store.Close()
		g.server = gnmi.New(g.tree, g.store)
		listener, server := bufconn.Listen(1<<16), grpc.NewServer()
		pb.RegisterGNMIServer(server, g.server)
		go func() { _ = server.Serve(listener) }()
		defer server.Stop()
		dial := func(context.Context, string) (net.Conn, error) { return listener.Dial() }
		conn := must(grpc.NewClient("passthrough:///", grpc.WithContextDialer(dial), grpc.WithTransportCredentials(insecure.NewCredentials())))
		defer conn.Close()
		g.GNMIClient = pb.NewGNMIClient(conn)
		g.update("/ports", `{"port":[{"name":"a","config":{"cost":1}},{"name":"b"}]}`)
		g.write(up, true)
		g.write(packets, 7)
		use(g)
	})
}

// at returns a path in protobuf text, in which the tests write requests.
func at(path string) string { return "{" + prototext.Format(must(client.ParsePath(path))) + "}" }

// val returns an update in protobuf text, whose value is JSON.
func val(path, json string) string {
	return fmt.Sprintf("{path %s val {json_val: %q}}", at(path), json)
}

func parse[M proto.Message](message M, text string) M {
	check(prototext.Unmarshal([]byte(text), message))
	return message
}

func (g target) write(path string, value any) {
	check(g.tree.Writer().Apply(map[string]any{path: value}, nil))
}

func (g target) remove(path string) { check(g.tree.Writer().Apply(nil, []string{path})) }

func (g target) set(request string) (*pb.SetResponse, error) {
	return g.Set(g.Context(), parse(&pb.SetRequest{}, request))
}

func (g target) update(path, json string) { must(g.set("update " + val(path, json))) }

func (g target) get(request string) (*pb.GetResponse, error) {
	return g.Get(g.Context(), parse(&pb.GetRequest{}, request))
}

func (g target) expectCode(err error, want codes.Code, request string) {
	g.Helper()
	if status.Code(err) != want || err != nil && status.Convert(err).Message() == "" {
		g.Errorf("%s\ngave %v, want %s", request, err, want)
	}
}

// setFails also checks that nothing changed.
func (g target) setFails(want codes.Code, requests ...string) {
	g.Helper()
	for _, request := range requests {
		before := g.store.Running()
		_, err := g.set(request)
		if g.expectCode(err, want, request); g.store.Running() != before {
			g.Errorf("%s\nchanged the configuration", request)
		}
	}
}

func (g target) getFails(want codes.Code, requests ...string) {
	g.Helper()
	for _, request := range requests {
		_, err := g.get(request)
		g.expectCode(err, want, request)
	}
}

func (g target) expect(got []string, want ...string) {
	g.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		g.Errorf("(-want +got):\n%s", diff)
	}
}

// gives checks the result of a Get.
func (g target) gives(request string, want ...string) {
	g.Helper()
	var got []string
	for _, notification := range must(g.get(request)).Notification {
		got = append(got, g.describe(notification)...)
	}
	g.expect(got, want...)
}

// holds checks the JSON at a path.
func (g target) holds(path, json string) {
	g.Helper()
	g.gives("path "+at(path), path+"="+json)
}

// describe gives "path=value" for each update and "-path" for each delete. It
// holds every notification of every test to 2.1 and 2.2.1.
func (g target) describe(notification *pb.Notification) (lines []string) {
	if age := time.Since(time.Unix(0, notification.Timestamp)); age < 0 || age > time.Hour {
		g.Errorf("timestamp %d", notification.Timestamp)
	}
	full := func(path *pb.Path) string {
		return client.FormatPath(slices.Concat(notification.Prefix.GetElem(), path.Elem))
	}
	for _, path := range notification.Delete {
		lines = append(lines, "-"+full(path))
	}
	seen := map[string]bool{}
	for _, update := range notification.Update {
		path := full(update.Path)
		if seen[path] || strings.Contains(path, "*") {
			g.Errorf("%s is repeated, or has a wildcard", path)
		}
		seen[path] = true
		text := string(update.Val.GetJsonVal())
		if ietf := update.Val.GetJsonIetfVal(); ietf != nil {
			text = "ietf:" + string(ietf)
		} else if text == "" {
			text = strings.Join(strings.Fields(update.Val.String()), "")
		}
		lines = append(lines, path+"="+text)
	}
	return lines
}

// subscription is an open Subscribe call.
type subscription struct {
	target
	pb.GNMI_SubscribeClient
	received chan *pb.SubscribeResponse
	err      error
	// last holds the notifications of the last drain.
	last []*pb.Notification
}

// open sends a request, and does not read yet.
func (g target) open(request string) *subscription {
	s := &subscription{target: g, GNMI_SubscribeClient: must(g.Subscribe(g.Context()))}
	s.send(request)
	return s
}

func (g target) subscribe(list string) *subscription { return g.open("subscribe {" + list + "}") }

// stream subscribes to one path, and checks that the initial data ends in a sync.
func (g target) stream(path, options string) *subscription {
	g.Helper()
	s := g.subscribe("subscription {path " + at(path) + options + "}")
	if initial := s.drain(); len(initial) == 0 || initial[len(initial)-1] != "sync" {
		g.Fatalf("began with %v", initial)
	}
	return s
}

func (s *subscription) send(request string) { check(s.Send(parse(&pb.SubscribeRequest{}, request))) }

// drain describes all that has arrived, and ends with "end" or a status code
// if the call has.
func (s *subscription) drain() (lines []string) {
	if s.received == nil {
		s.received = make(chan *pb.SubscribeResponse, 1<<14)
		go func() {
			defer close(s.received)
			response, err := s.Recv()
			for ; err == nil; response, err = s.Recv() {
				s.received <- response
			}
			s.err = err
		}()
	}
	synctest.Wait()
	for s.last = nil; ; {
		select {
		case response, open := <-s.received:
			switch {
			case !open && errors.Is(s.err, io.EOF):
				return append(lines, "end")
			case !open:
				return append(lines, status.Code(s.err).String())
			case response.GetSyncResponse():
				lines = append(lines, "sync")
			default:
				s.last = append(s.last, response.GetUpdate())
				lines = append(lines, s.describe(response.GetUpdate())...)
			}
		default:
			return lines
		}
	}
}

func (s *subscription) sees(want ...string) {
	s.Helper()
	s.expect(s.drain(), want...)
}

func (s *subscription) after(wait time.Duration, want ...string) {
	s.Helper()
	time.Sleep(wait)
	s.sees(want...)
}

func (g target) require(condition bool, got any) {
	g.Helper()
	if !condition {
		g.Errorf("got %v", got)
	}
}
