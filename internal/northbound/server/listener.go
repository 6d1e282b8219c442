package server

import (
	"context"
	"errors"
	"net"
	"net/http"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/net/netutil"

	"github.com/weftnos/weft/internal/northbound/metrics"
)

// MaxConnections bounds the connections to one address. Further ones wait.
const MaxConnections = 512

const (
	// closeGrace lets the Set that closes an address be answered over it.
	closeGrace  = 2 * time.Second
	httpTimeout = 30 * time.Second
)

// listener is an open address, and what serves it.
type listener struct {
	net.Listener
	stop func()
}

// close frees the address at once, and ends its connections after a while.
func (l *listener) close(grace time.Duration) {
	_ = l.Close()
	if grace == 0 {
		l.stop()
		return
	}
	time.AfterFunc(grace, l.stop)
}

func (s *Server) open(at endpoint) error {
	raw, err := listen(at)
	if err != nil {
		return err
	}
	l := &listener{Listener: netutil.LimitListener(raw, MaxConnections)}
	var serve func(net.Listener) error
	if at.scheme == schemeMetrics {
		exclude := func() []string { return s.settings.Load().exclude }
		web := &http.Server{
			Handler:     metrics.Handler(s.daemon.Tree(), exclude, s.daemon.Ready),
			ReadTimeout: httpTimeout, WriteTimeout: httpTimeout, MaxHeaderBytes: maxHeaders,
		}
		serve, l.stop = web.Serve, func() { _ = web.Close() }
	} else {
		rpc := s.newGRPC(at.scheme == schemeTLS)
		serve, l.stop = rpc.Serve, rpc.Stop
	}
	go func() {
		if err := serve(l.Listener); err != nil && !errors.Is(err, net.ErrClosed) && !errors.Is(err, http.ErrServerClosed) {
			s.options.Log.Error("an address is no longer served", "address", at.String(), "error", err)
		}
	}()
	s.listeners[at] = l
	s.options.Log.Info("listening", "address", endpoint{at.scheme, l.Addr().String()}.String())
	return nil
}

func listen(at endpoint) (net.Listener, error) {
	if at.scheme == schemeUnix {
		return listenUnix(at.address)
	}
	// Plain TCP, since Multipath TCP's subflows would not all be marked.
	var config net.ListenConfig
	config.SetMultipathTCP(false)
	raw, err := config.Listen(context.Background(), "tcp", at.address)
	return markingListener{raw}, err
}

// markingListener gives its connections a local address that is a [gnmi.Marker].
type markingListener struct{ net.Listener }

func (l markingListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return markingConn{conn}, nil
}

type markingConn struct{ net.Conn }

func (c markingConn) LocalAddr() net.Addr { return marker{c.Conn.LocalAddr(), c.Conn} }

type marker struct {
	net.Addr
	conn net.Conn
}

func (m marker) SetDSCP(dscp uint8) error {
	if local, ok := m.Addr.(*net.TCPAddr); ok && local.IP.To4() == nil {
		return ipv6.NewConn(m.conn).SetTrafficClass(int(dscp) << 2)
	}
	return ipv4.NewConn(m.conn).SetTOS(int(dscp) << 2)
}
