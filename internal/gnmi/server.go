// Package gnmi serves the data tree and the configuration by the gNMI
// specification, version 0.10.0. Numbers in comments are its sections.
//
// It leaves transport and access control to its caller.
package gnmi

import (
	"context"
	"errors"
	"sync/atomic"
	"syscall"
	"time"

	pb "github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/weftnos/weft/internal/core/config"
	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/state"
)

const version = "0.10.0"

// The limits on requests.
const (
	// MaxPaths bounds the paths of one Get or Subscribe.
	MaxPaths = 256
	// MaxSubscriptions bounds the paths of all open Subscribe calls.
	MaxSubscriptions = 4096
	// MaxGetLeaves bounds one Get, which unlike Subscribe is held in memory.
	MaxGetLeaves = 2_000_000
	// MinInterval is the shortest sample or heartbeat interval.
	MinInterval = 100 * time.Millisecond
)

// Server implements the gNMI service.
type Server struct {
	pb.UnimplementedGNMIServer
	tree          *state.Tree
	store         *config.Store
	subscriptions atomic.Int64
	masters       arbiter
}

// New returns a server for a tree, and the store that publishes to it.
func New(tree *state.Tree, store *config.Store) *Server {
	return &Server{tree: tree, store: store}
}

// Subscriptions returns the number of paths that are subscribed to now.
func (s *Server) Subscriptions() int { return int(s.subscriptions.Load()) }

// Capabilities implements 3.2.
func (s *Server) Capabilities(_ context.Context, request *pb.CapabilityRequest) (*pb.CapabilityResponse, error) {
	if _, err := readExtensions(request.GetExtension(), "Capabilities"); err != nil {
		return nil, err
	}
	response := &pb.CapabilityResponse{GNMIVersion: version, SupportedEncodings: encodings}
	for _, module := range s.tree.Schema().Modules {
		model := &pb.ModelData{Name: module.Name, Organization: module.Organization, Version: module.Version}
		response.SupportedModels = append(response.SupportedModels, model)
	}
	return response, nil
}

type userKey struct{}

// WithUser names the caller of an RPC, for the history of commits.
func WithUser(ctx context.Context, user string) context.Context {
	return context.WithValue(ctx, userKey{}, user)
}

// UserOf returns the name given to [WithUser], or "".
func UserOf(ctx context.Context) string {
	user, _ := ctx.Value(userKey{}).(string)
	return user
}

// WriteStatus gives an error of a [config.Store] its gRPC status (3.4.7).
func WriteStatus(err error) error { return statusOf(err, codes.NotFound) }

func readStatus(err error) error { return statusOf(err, codes.Unimplemented) }

func statusOf(err error, unknownPath codes.Code) error {
	if _, isStatus := status.FromError(err); isStatus {
		return err
	}
	code := codes.Internal
	switch fault, isFault := errors.AsType[*schema.Error](err); {
	case errors.Is(err, config.ErrNotApplied):
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT):
		code = codes.ResourceExhausted
	case errors.Is(err, config.ErrPending), errors.Is(err, config.ErrNotPending):
		code = codes.FailedPrecondition
	case errors.Is(err, config.ErrUnknownCommit):
		code = codes.NotFound
	case isFault && fault.Unknown:
		code = unknownPath
	case isFault, errors.Is(err, config.ErrRejected), errors.Is(err, config.ErrWrongID):
		code = codes.InvalidArgument
	}
	return status.Error(code, err.Error())
}

func invalid(format string, args ...any) error {
	return status.Errorf(codes.InvalidArgument, format, args...)
}
