// Package actions implements [actionspb.ActionsServer].
package actions

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/weftnos/weft/api/actionspb"
	"github.com/weftnos/weft/internal/core/config"
	"github.com/weftnos/weft/internal/northbound/access"
)

// MaxInput is the largest input of an action, in bytes.
const MaxInput = 1 << 20

// Info describes an action of a plugin.
type Info struct {
	Plugin, Name, Description string
	ReadOnly                  bool
}

// RunFunc runs an action until it ends or ctx does. Input and output are JSON.
type RunFunc func(ctx context.Context, plugin, name string, input []byte, emit func(output []byte) error) error

// Server is the service. Its calls expect an [access.Guard] to have admitted them.
type Server struct {
	actionspb.UnimplementedActionsServer
	store *config.Store
	list  func() []Info
	run   RunFunc
}

// New returns the service for a store, and for the actions that list names.
func New(store *config.Store, list func() []Info, run RunFunc) *Server {
	return &Server{store: store, list: list, run: run}
}

// List implements the service.
func (s *Server) List(context.Context, *actionspb.ListRequest) (*actionspb.ListResponse, error) {
	response := &actionspb.ListResponse{}
	for _, info := range s.list() {
		action := &actionspb.Action{Plugin: info.Plugin, Name: info.Name, Description: info.Description, ReadOnly: info.ReadOnly}
		response.Actions = append(response.Actions, action)
	}
	return response, nil
}

// Run implements the service.
func (s *Server) Run(request *actionspb.RunRequest, stream actionspb.Actions_RunServer) error {
	ctx, offered := stream.Context(), s.list()
	at := slices.IndexFunc(offered, func(info Info) bool { return info.Plugin == request.Plugin && info.Name == request.Name })
	if at < 0 {
		var names []string
		for _, info := range offered {
			names = append(names, info.Plugin+" "+info.Name)
		}
		return status.Errorf(codes.NotFound, "plugin %.40q has no action %.40q; the actions are: %s",
			request.Plugin, request.Name, cmp.Or(strings.Join(names, ", "), "none"))
	}
	if !offered[at].ReadOnly {
		if err := access.Write(ctx, request.Plugin+" "+request.Name); err != nil {
			return err
		}
	}
	input := []byte(cmp.Or(strings.TrimSpace(request.Input), "{}"))
	if len(input) > MaxInput || input[0] != '{' || !json.Valid(input) {
		return status.Errorf(codes.InvalidArgument, "the input must be a JSON object of at most %d bytes", MaxInput)
	}
	err := s.run(ctx, request.Plugin, request.Name, input, func(output []byte) error {
		return stream.Send(&actionspb.RunResponse{Output: strings.ToValidUTF8(string(output), "\ufffd")})
	})
	if _, isStatus := status.FromError(err); isStatus {
		return err
	}
	if ctx.Err() != nil {
		return status.FromContextError(ctx.Err()).Err()
	}
	return status.Error(codes.FailedPrecondition, err.Error())
}

// Modules implements the service.
func (s *Server) Modules(context.Context, *actionspb.ModulesRequest) (*actionspb.ModulesResponse, error) {
	response := &actionspb.ModulesResponse{}
	for _, module := range s.store.Running().Schema.Modules {
		response.Modules = append(response.Modules, &actionspb.Module{Name: module.Name, Version: module.Version, Source: module.Source})
	}
	return response, nil
}
