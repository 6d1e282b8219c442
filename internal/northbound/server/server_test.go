//go:build linux

package server_test

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"syscall"
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/weftnos/weft/internal/northbound/client"
	"github.com/weftnos/weft/internal/northbound/server"
)

func TestUnixSocket(t *testing.T) {
	n := startNode(t)
	check(n.local.Set(t.Context(), mtu, 100))
	if mode := must(os.Stat(n.socket())).Mode().Perm(); mode != 0o660 {
		t.Errorf("the socket's mode is %o", mode)
	}
	if user := must(n.store.History())[0].User; !strings.HasPrefix(user, "unix:") || user == "unix:unknown" {
		t.Errorf("the commit is by %q", user)
	}
	if err := newNode(t, shortDir(t)).start(n.socket()); !errors.Is(err, syscall.EADDRINUSE) {
		t.Errorf("a second daemon: %v", err)
	}
	expectCode(t, "after the second daemon", read(t, n.dial(n.socket(), client.Credentials{})), codes.OK)
	expectCode(t, "an oversized request", n.local.Set(t.Context(), mtu, strings.Repeat("1", server.MaxMessage)), codes.ResourceExhausted)
}

func TestStaleSocketIsReplacedButNoOtherFile(t *testing.T) {
	n := newNode(t, shortDir(t))
	for listen, want := range map[string]string{
		n.dir + "/weftd.log":                   "not a socket",
		n.dir + "/" + strings.Repeat("x", 200): "limit is 107",
		"127.0.0.1:0":                          "needs a certificate",
		"nonsense":                             "not an address",
	} {
		if err := n.start(listen); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %s", listen, err, want)
		}
	}
	stale := must(net.ListenUnix("unix", &net.UnixAddr{Name: n.socket()}))
	stale.SetUnlinkOnClose(false)
	check(stale.Close())
	check(n.start(n.socket()))
}

func TestListenersFollowTheConfiguration(t *testing.T) {
	n := startNode(t)
	const listen = "/management/config/listen"
	check(n.merge("management: {config: {listen: ['plaintext://127.0.0.1:0'], anonymous-role: read-write}}"))
	address := n.address("plaintext")
	remote := n.dial(address, client.Credentials{Plaintext: true})

	taken := must(net.Listen("tcp", "127.0.0.1:0"))
	defer taken.Close()
	expectCode(t, "a port in use", remote.Set(t.Context(), listen, []string{"plaintext://127.0.0.1:0", "plaintext://" + taken.Addr().String()}), codes.Internal)
	expectCode(t, "TLS with no certificate", remote.Set(t.Context(), listen, []string{"127.0.0.1:0"}), codes.InvalidArgument)
	expectCode(t, "a missing certificate", remote.Set(t.Context(), "/management/tls/config", map[string]string{"certificate": n.dir + "/no", "key": n.dir + "/no"}), codes.InvalidArgument)
	if got := n.address("plaintext"); got != address {
		t.Errorf("refused changes moved %s to %q", address, got)
	}
	check(n.local.Delete(t.Context(), listen))
	eventually(t, "the connection to end", func() bool { return read(t, remote) != nil })
}

func TestStoredAddressThatIsTakenDoesNotStopTheStart(t *testing.T) {
	t.Parallel()
	taken := must(net.Listen("tcp", "127.0.0.1:0"))
	n := newNode(t, shortDir(t))
	check(n.merge(fmt.Sprintf("management: {config: {listen: ['plaintext://%s']}}", taken.Addr())))
	check(n.start(n.socket()))
	if leaves := must(n.tree.Leaves("/management/state/last-error")); !strings.Contains(fmt.Sprint(leaves), "in use") {
		t.Errorf("state shows %v", leaves)
	}
	check(n.merge("management: {users: {user: [name: a]}}"))
	check(taken.Close())
	eventually(t, "the address to open", func() bool { return n.address("plaintext") != "" })
}

func TestMetricsHealthAndReadiness(t *testing.T) {
	n := startNode(t)
	check(n.merge("management: {metrics: {config: {listen: '127.0.0.1:0'}}}"))
	expect := func(path string, code int, text string) {
		t.Helper()
		response := must(http.Get("http://" + n.address("http") + path))
		defer response.Body.Close()
		if body := string(must(io.ReadAll(response.Body))); response.StatusCode != code || !strings.Contains(body, text) {
			t.Errorf("%s: %d %s", path, response.StatusCode, body)
		}
	}
	check(read(t, n.local))
	expect("/metrics", http.StatusOK, "weft_management_calls_total 1\n")
	expect("/healthz", http.StatusOK, "ok")
	expect("/readyz", http.StatusServiceUnavailable, "not ready")
	n.ready.Store(true)
	expect("/readyz", http.StatusOK, "ready")
}
