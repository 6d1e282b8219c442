//go:build linux

package server_test

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	pb "github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/weftnos/weft/internal/core/config"
	"github.com/weftnos/weft/internal/core/schema/schematest"
	"github.com/weftnos/weft/internal/core/state"
	"github.com/weftnos/weft/internal/northbound/actions"
	"github.com/weftnos/weft/internal/northbound/client"
	"github.com/weftnos/weft/internal/northbound/server"
	"github.com/weftnos/weft/yang"
)

const mtu = "/device/config/mtu"

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

// node is a server on a real tree and store, with no router behind them.
type node struct {
	*server.Server
	t     *testing.T
	dir   string
	tree  *state.Tree
	store *config.Store
	ready atomic.Bool
	local *client.Client
}

func (n *node) Tree() *state.Tree    { return n.tree }
func (n *node) Store() *config.Store { return n.store }
func (n *node) Ready() bool          { return n.ready.Load() }

func (n *node) RunAction(_ context.Context, _, name string, input []byte, emit func([]byte) error) error {
	if name == "leave" {
		return errors.New("not joined")
	}
	return errors.Join(emit(input), emit([]byte(`"done"`)))
}

func newNode(t *testing.T, dir string) *node {
	log := slog.New(slog.NewTextHandler(must(os.Create(filepath.Join(dir, "weftd.log"))), nil))
	n := &node{t: t, dir: dir, tree: state.New(schematest.Load(t, yang.Modules()), log)}
	n.store = must(config.Open(dir, n.tree, log))
	t.Cleanup(n.store.Close)
	return n
}

func (n *node) socket() string { return filepath.Join(n.dir, "s") }

func (n *node) start(listen ...string) (err error) {
	log := slog.New(slog.NewTextHandler(must(os.OpenFile(filepath.Join(n.dir, "weftd.log"), os.O_WRONLY|os.O_APPEND, 0)), nil))
	n.Server, err = server.Start(n, server.Options{Listen: listen, StateDir: n.dir, Log: log, Actions: func() []actions.Info {
		return []actions.Info{{Plugin: "p", Name: "trace", ReadOnly: true}, {Plugin: "p", Name: "leave"}}
	}})
	if err == nil {
		n.t.Cleanup(n.Close)
	}
	return err
}

func shortDir(t *testing.T) string {
	dir := must(os.MkdirTemp("", "weft"))
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

func startNode(t *testing.T) *node {
	n := newNode(t, shortDir(t))
	check(n.start("unix://" + n.socket()))
	n.local = n.dial(n.socket(), client.Credentials{})
	return n
}

func (n *node) dial(target string, credentials client.Credentials) *client.Client {
	c := must(client.Dial(client.Node{Target: target, Credentials: credentials}))
	n.t.Cleanup(func() { _ = c.Close() })
	return c
}

// address returns the one open address of a scheme.
func (n *node) address(scheme string) string {
	for _, open := range n.Addresses() {
		if address, ok := strings.CutPrefix(open, scheme+"://"); ok {
			return address
		}
	}
	return ""
}

func (n *node) merge(text string) error {
	_, err := n.store.Load(config.Request{User: "test"}, must(config.ParseFile("f", []byte(text))), false)
	return err
}

func (n *node) file(name string) string { return string(must(os.ReadFile(filepath.Join(n.dir, name)))) }

func eventually(t *testing.T, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !condition(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting for %s", what)
		}
	}
}

func expectCode(t *testing.T, what string, err error, want codes.Code) {
	t.Helper()
	if status.Code(err) != want {
		t.Errorf("%s: got %v, want %s", what, err, want)
	}
}

func read(t *testing.T, c *client.Client) error {
	_, err := c.Get(t.Context(), pb.GetRequest_ALL, mtu)
	return err
}

func subscribe(t *testing.T, c *client.Client, list *pb.SubscriptionList) pb.GNMI_SubscribeClient {
	list.Subscription, list.UpdatesOnly = []*pb.Subscription{{Path: must(client.ParsePath(mtu))}}, true
	stream := must(c.GNMI.Subscribe(t.Context()))
	check(stream.Send(&pb.SubscribeRequest{Request: &pb.SubscribeRequest_Subscribe{Subscribe: list}}))
	must(stream.Recv())
	return stream
}
