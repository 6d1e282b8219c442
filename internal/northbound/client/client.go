// Package client talks gNMI to Weft daemons, one or an inventory of them.
package client

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"math"
	"net"
	"os"
	"strings"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"

	"github.com/weftnos/weft/internal/textfile"
)

// DefaultTarget is where a daemon listens unless told otherwise.
const DefaultTarget = "unix:///run/weft/gnmi.sock"

// defaultPort is the one that IANA gives to gNMI.
const defaultPort = "9339"

const maxPasswordFile = 4 << 10

// reconnect finds a restarted daemon again within a second.
var reconnect = grpc.ConnectParams{
	Backoff:           backoff.Config{BaseDelay: 20 * time.Millisecond, Multiplier: 2, Jitter: 0.2, MaxDelay: time.Second},
	MinConnectTimeout: 10 * time.Second,
}

// Client is a connection to one daemon. It is safe for concurrent use.
type Client struct {
	Node Node
	// Conn also serves the daemon's other services. GNMI is for raw requests.
	Conn *grpc.ClientConn
	GNMI gnmi.GNMIClient
}

// Dial prepares a connection, which is made at the first call and made again
// whenever it breaks.
func Dial(node Node, options ...grpc.DialOption) (*Client, error) {
	address, local, err := parseTarget(node.Target)
	if err != nil {
		return nil, err
	}
	transport := insecure.NewCredentials()
	if !local && !node.Plaintext {
		if transport, err = node.transport(); err != nil {
			return nil, err
		}
	}
	all := []grpc.DialOption{
		grpc.WithTransportCredentials(transport), grpc.WithConnectParams(reconnect), grpc.WithNoProxy(),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)),
	}
	if node.Username != "" {
		login, err := node.login()
		if err != nil {
			return nil, err
		}
		all = append(all, grpc.WithPerRPCCredentials(login))
	}
	conn, err := grpc.NewClient(address, append(all, options...)...)
	if err != nil {
		return nil, fmt.Errorf("target %q: %w", node.Target, err)
	}
	return &Client{Node: node, Conn: conn, GNMI: gnmi.NewGNMIClient(conn)}, nil
}

// Close ends the connection and every call on it.
func (c *Client) Close() error { return c.Conn.Close() }

// parseTarget returns gRPC's name for a target, and whether it is a unix socket.
func parseTarget(target string) (address string, local bool, err error) {
	if path, found := strings.CutPrefix(target, "unix:"); found || strings.HasPrefix(target, "/") || strings.HasPrefix(target, "./") {
		if path = strings.TrimPrefix(path, "//"); path != "" {
			return "unix:" + path, true, nil
		}
	}
	endpoint := strings.TrimPrefix(strings.TrimPrefix(target, "tcp://"), "tls://")
	host, port, err := net.SplitHostPort(endpoint)
	if err != nil {
		host, port = strings.Trim(endpoint, "[]"), defaultPort
	}
	if host == "" || port == "" || strings.ContainsAny(endpoint, "/ ") {
		return "", false, fmt.Errorf("target %q is neither unix:///path nor host:port", target)
	}
	return "passthrough:///" + strings.ReplaceAll(net.JoinHostPort(host, port), "%", "%25"), false, nil
}

func (c Credentials) transport() (credentials.TransportCredentials, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12, ServerName: c.ServerName}
	if c.CA != "" {
		bundle, err := os.ReadFile(c.CA)
		if err != nil {
			return nil, err
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(bundle) {
			return nil, fmt.Errorf("%s holds no PEM certificate", c.CA)
		}
	}
	if (c.Certificate == "") != (c.Key == "") {
		return nil, errors.New("a client certificate and its key go together")
	}
	if c.Certificate != "" {
		pair, err := tls.LoadX509KeyPair(c.Certificate, c.Key)
		if err != nil {
			return nil, fmt.Errorf("%s and %s: %w", c.Certificate, c.Key, err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return credentials.NewTLS(config), nil
}

// login is the metadata by which gNMI names the caller.
type login map[string]string

func (c Credentials) login() (login, error) {
	password := c.Password
	if c.PasswordFile != "" {
		text, err := textfile.Read(c.PasswordFile, maxPasswordFile)
		if err != nil {
			return nil, err
		}
		password, _, _ = strings.Cut(string(text), "\n")
	}
	if password == "" {
		return login{"username": c.Username}, nil
	}
	return login{"username": c.Username, "password": password}, nil
}

func (l login) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	return l, nil
}

func (login) RequireTransportSecurity() bool { return false }

// callError reads as a sentence, and still answers [status.Code].
type callError struct {
	text   string
	status *status.Status
}

func (e callError) Error() string              { return e.text }
func (e callError) GRPCStatus() *status.Status { return e.status }

// Explain rewords the error of a raw call for a person. It keeps the gRPC code.
func (c *Client) Explain(err error) error {
	failure, ok := status.FromError(err)
	if err == nil || !ok || errors.As(err, new(callError)) {
		return err
	}
	text := failure.Message()
	switch failure.Code() {
	case codes.Unavailable:
		if _, cause, found := strings.Cut(text, "transport: "); found {
			text = strings.TrimPrefix(strings.TrimSuffix(cause, `"`), "Error while dialing: ")
		}
		text = fmt.Sprintf("cannot reach %s: %s", c.Node.Target, text)
	case codes.DeadlineExceeded:
		text = fmt.Sprintf("%s did not answer in time", c.Node.Target)
	}
	return callError{text, failure}
}
