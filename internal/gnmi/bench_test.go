package gnmi_test

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/openconfig/gnmi/cache"
	pb "github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/subscribe"
	"google.golang.org/grpc"

	"github.com/weftnos/weft/internal/core/config"
	"github.com/weftnos/weft/internal/core/schema/schematest"
	"github.com/weftnos/weft/internal/core/state"
	"github.com/weftnos/weft/internal/gnmi"
	"github.com/weftnos/weft/internal/northbound/client"
	"github.com/weftnos/weft/yang"
)

func serve(b *testing.B, service pb.GNMIServer) pb.GNMIClient {
	dir := must(os.MkdirTemp("", "weft"))
	b.Cleanup(func() { _ = os.RemoveAll(dir) })
	listener, server := must(net.Listen("unix", filepath.Join(dir, "s"))), grpc.NewServer()
	pb.RegisterGNMIServer(server, service)
	go func() { _ = server.Serve(listener) }()
	b.Cleanup(server.Stop)
	c := must(client.Dial(client.Node{Target: listener.Addr().String()}))
	b.Cleanup(func() { _ = c.Close() })
	return c.GNMI
}

func prefixOf(i int) string { return fmt.Sprintf("10.%d.%d.%d/32", i>>16, i>>8&255, i&255) }

// initialSync streams the routes up to the sync, and returns the leaves seen.
func initialSync(c pb.GNMIClient, each func(*pb.Notification)) (leaves int) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	stream := must(c.Subscribe(ctx))
	check(stream.Send(parse(&pb.SubscribeRequest{}, `subscribe {encoding: PROTO prefix {target: "t"}`+to("/routing/routes", onChange)+"}")))
	for response := must(stream.Recv()); !response.GetSyncResponse(); response = must(stream.Recv()) {
		leaves += len(response.GetUpdate().Update)
		each(response.GetUpdate())
	}
	return leaves
}

// BenchmarkInitialSync serves the same leaves of 100,000 routes from Weft's tree
// and from openconfig/gnmi's cache, each over a unix socket.
func BenchmarkInitialSync(b *testing.B) {
	const routes = 100_000
	tree := state.New(schematest.Load(b, yang.Modules()), slog.Default())
	must(tree.Provide("/routing/routes/route", state.Provider{
		Keys: func(_ []string, add func(...string)) {
			for i := range routes {
				add(prefixOf(i))
			}
		},
		Read: func(keys []string, row state.Row) {
			row.Set("state/source", "static")
			row.Set("state/metric", len(keys[0]))
			row.Set("state/installed", true)
			hop := row.Entry("next-hops/next-hop", 0)
			hop.Set("state/interface", "eth0")
			hop.Set("state/address", "fe80::1")
		},
	}))
	measure := func(c pb.GNMIClient) func(*testing.B) {
		return func(b *testing.B) {
			for b.Loop() {
				if leaves := initialSync(c, func(*pb.Notification) {}); leaves != 9*routes {
					b.Fatalf("%d leaves", leaves)
				}
			}
			b.ReportMetric(b.Elapsed().Seconds()/float64(b.N), "s/sync")
		}
	}
	weft := serve(b, gnmi.New(tree, nil))
	b.Run("weft", measure(weft))

	reference := cache.New([]string{"t"})
	initialSync(weft, func(notification *pb.Notification) { check(reference.GnmiUpdate(notification)) })
	b.Run("openconfig", measure(serve(b, must(subscribe.NewServer(reference)))))
}

// BenchmarkOneLeafSet includes storing the commit, whose size is that of the
// whole configuration.
func BenchmarkOneLeafSet(b *testing.B) {
	for _, size := range []struct{ prefixes, ports int }{{0, 0}, {100_000, 0}, {0, 10_000}, {100_000, 150_000}} {
		log := slog.New(slog.DiscardHandler)
		tree := state.New(schematest.Load(b), log)
		store := must(config.Open(b.TempDir(), tree, log))
		var prefixes, ports []string
		for i := range size.prefixes {
			prefixes = append(prefixes, `"`+prefixOf(i)+`"`)
		}
		for i := range size.ports {
			ports = append(ports, fmt.Sprintf(`{"config":{"name":"port-number-%d","cost":5,"lanes":[1,2,3,4,5,6,7,8]}}`, i))
		}
		text := fmt.Sprintf(`{"device":{"config":{"prefix":[%s]}},"ports":{"port":[%s]}}`, strings.Join(prefixes, ","), strings.Join(ports, ","))
		must(store.Load(config.Request{}, must(config.ParseFile("f", []byte(text))), true))
		c := serve(b, gnmi.New(tree, store))
		b.Run(fmt.Sprintf("prefixes=%d/entries=%d", size.prefixes, size.ports), func(b *testing.B) {
			const sets = 20
			for b.Loop() {
				for i := range sets {
					must(c.Set(b.Context(), parse(&pb.SetRequest{}, "update "+val(mtu, fmt.Sprint(100+i)))))
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(time.Millisecond)/float64(b.N*sets), "ms/set")
			b.ReportMetric(float64(len(store.Running().JSON()))/(1<<20), "MiB")
		})
	}
}
