package server

import (
	"crypto/tls"
	"errors"
	"io"
	"net"
	"runtime/debug"
	"slices"
	"time"

	pb "github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/reflection"
	reflectionpb "google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/status"

	"github.com/weftnos/weft/api/actionspb"
	"github.com/weftnos/weft/internal/northbound/access"
)

// The limits on gRPC.
const (
	// MaxMessage is the largest request, in bytes.
	MaxMessage = 64 << 20
	// MaxCalls bounds the calls that are open on one connection.
	MaxCalls = 1024

	maxHeaders       = 16 << 10
	handshakeTimeout = 10 * time.Second
)

// readOnlyMethods are open to every role. Run decides for each action.
var readOnlyMethods = []string{
	pb.GNMI_Capabilities_FullMethodName, pb.GNMI_Get_FullMethodName, pb.GNMI_Subscribe_FullMethodName,
	actionspb.Actions_List_FullMethodName, actionspb.Actions_Run_FullMethodName, actionspb.Actions_History_FullMethodName,
	actionspb.Actions_Diff_FullMethodName, actionspb.Actions_Modules_FullMethodName,
	reflectionpb.ServerReflection_ServerReflectionInfo_FullMethodName,
	"/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo",
}

func (s *Server) newGRPC(secure bool) *grpc.Server {
	options := []grpc.ServerOption{
		grpc.ChainStreamInterceptor(s.guard.Intercept, s.prepare),
		grpc.MaxRecvMsgSize(MaxMessage), grpc.MaxConcurrentStreams(MaxCalls),
		grpc.MaxHeaderListSize(maxHeaders), grpc.ConnectionTimeout(handshakeTimeout),
		// Pings free the subscriptions of a collector that has vanished.
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: time.Minute, Timeout: time.Minute}),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: time.Second, PermitWithoutStream: true}),
	}
	if secure {
		transport := credentials.NewTLS(&tls.Config{GetConfigForClient: s.tlsConfig})
		options = append(options, grpc.Creds(auditedTransport{transport, s}))
	}
	server := grpc.NewServer(options...)
	server.RegisterService(asStreams(pb.GNMI_ServiceDesc), s.gnmi)
	server.RegisterService(asStreams(actionspb.Actions_ServiceDesc), s.actions)
	reflection.Register(server)
	return server
}

// asStreams turns unary methods into streams of one message, which look the
// same on the wire. The guard then sees a call before its request is read, so a
// stranger cannot make the daemon hold a large one.
func asStreams(service grpc.ServiceDesc) *grpc.ServiceDesc {
	service.Streams = slices.Clone(service.Streams)
	for _, method := range service.Methods {
		handler := func(server any, stream grpc.ServerStream) error {
			response, err := method.Handler(server, stream.Context(), stream.RecvMsg, nil)
			if err != nil {
				return err
			}
			return stream.SendMsg(response)
		}
		// Without ServerStreams, gRPC would skip the interceptors.
		service.Streams = append(service.Streams, grpc.StreamDesc{StreamName: method.MethodName, Handler: handler, ServerStreams: true})
	}
	service.Methods = nil
	return &service
}

// prepare runs an admitted call. A bug in serving it must not stop routing.
func (s *Server) prepare(server any, stream grpc.ServerStream, info *grpc.StreamServerInfo, handler grpc.StreamHandler) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			s.options.Log.Error("a call panicked", "method", info.FullMethod, "cause", cause, "stack", string(debug.Stack()))
			err = status.Error(codes.Internal, "the daemon failed to serve the call: see its log")
		}
	}()
	if s.options.Prepare != nil {
		s.options.Prepare()
	}
	return handler(server, stream)
}

func (s *Server) tlsConfig(*tls.ClientHelloInfo) (*tls.Config, error) {
	certificates := s.certificates.Load()
	if certificates == nil {
		return nil, errors.New("no certificate is loaded")
	}
	return certificates.Config(), nil
}

// auditedTransport records the handshakes that fail.
type auditedTransport struct {
	credentials.TransportCredentials
	server *Server
}

func (t auditedTransport) ServerHandshake(raw net.Conn) (net.Conn, credentials.AuthInfo, error) {
	conn, info, err := t.TransportCredentials.ServerHandshake(raw)
	if err != nil && !errors.Is(err, io.EOF) {
		t.server.failedHandshakes.Add(1)
		t.server.audit.Refusal(access.Record{Event: "handshake", From: raw.RemoteAddr().String(), Detail: err.Error()})
	}
	return conn, info, err
}
