package actions

import (
	"cmp"
	"context"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/durationpb"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/weftnos/weft/api/actionspb"
	"github.com/weftnos/weft/internal/core/config"
	"github.com/weftnos/weft/internal/gnmi"
)

// History implements the service.
func (s *Server) History(context.Context, *actionspb.HistoryRequest) (*actionspb.HistoryResponse, error) {
	commits, err := s.store.History()
	if err != nil {
		return nil, gnmi.WriteStatus(err)
	}
	response := &actionspb.HistoryResponse{}
	for _, commit := range commits {
		response.Commits = append(response.Commits,
			&actionspb.Commit{Number: commit.Number, Time: timestamppb.New(commit.Time), User: commit.User, Comment: commit.Comment})
	}
	if id, left := s.store.Pending(); id != "" {
		response.PendingId, response.PendingLeft = id, durationpb.New(left)
	}
	return response, nil
}

// Diff implements the service.
func (s *Server) Diff(_ context.Context, request *actionspb.DiffRequest) (*actionspb.DiffResponse, error) {
	to := *cmp.Or(request.To, new(s.store.Latest()))
	changes, err := s.store.Diff(*cmp.Or(request.From, before(to)), to)
	if err != nil {
		return nil, gnmi.WriteStatus(err)
	}
	return &actionspb.DiffResponse{Changes: changesOf(changes)}, nil
}

func before(number uint64) *uint64 { return new(max(number, 1) - 1) }

// Apply implements the service.
func (s *Server) Apply(ctx context.Context, request *actionspb.ApplyRequest) (*actionspb.CommitResponse, error) {
	name := cmp.Or(request.Name, "configuration")
	file, err := config.ParseFile(name, request.Content)
	if err != nil {
		return nil, status.Error(codes.InvalidArgument, err.Error())
	}
	return commit(ctx, request.Options, func(change config.Request) (config.Result, error) {
		change.Comment = cmp.Or(change.Comment, "applied "+name)
		return s.store.Load(change, file, !request.Merge)
	})
}

// Rollback implements the service.
func (s *Server) Rollback(ctx context.Context, request *actionspb.RollbackRequest) (*actionspb.CommitResponse, error) {
	return commit(ctx, request.Options, func(change config.Request) (config.Result, error) {
		return s.store.Rollback(change, *cmp.Or(request.Number, before(s.store.Latest())))
	})
}

func commit(ctx context.Context, options *actionspb.CommitOptions, transact func(config.Request) (config.Result, error)) (*actionspb.CommitResponse, error) {
	if options.GetConfirmWithin() != nil && options.ConfirmId == "" {
		return nil, status.Error(codes.InvalidArgument, "confirm_within needs a confirm_id")
	}
	within, err := gnmi.RollbackDuration(options.GetConfirmWithin())
	if err != nil {
		return nil, err
	}
	result, err := transact(config.Request{
		User: gnmi.UserOf(ctx), Comment: options.GetComment(), DryRun: options.GetDryRun(),
		ConfirmID: options.GetConfirmId(), ConfirmWithin: within,
	})
	if err != nil {
		return nil, gnmi.WriteStatus(err)
	}
	return &actionspb.CommitResponse{Number: result.Number, Changes: changesOf(config.Diff(result.Previous, result.Next))}, nil
}

func changesOf(changes []config.Change) []*actionspb.Change {
	converted := make([]*actionspb.Change, len(changes))
	for i, change := range changes {
		converted[i] = &actionspb.Change{Path: change.Path, Old: change.Old, New: change.New}
	}
	return converted
}
