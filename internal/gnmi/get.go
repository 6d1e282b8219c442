package gnmi

import (
	"context"
	"errors"
	"time"

	pb "github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/schema/data"
	"github.com/weftnos/weft/internal/core/state"
)

var contents = map[pb.GetRequest_DataType]state.Content{
	pb.GetRequest_ALL: state.All, pb.GetRequest_CONFIG: state.Config,
	pb.GetRequest_STATE: state.State, pb.GetRequest_OPERATIONAL: state.Operational,
}

// readOptions are what Get and Subscribe have in common.
type readOptions interface {
	GetEncoding() pb.Encoding
	GetUseModels() []*pb.ModelData
}

func (s *Server) baseQuery(options readOptions, depth, paths int) (state.Query, error) {
	query := state.Query{Depth: depth}
	if paths > MaxPaths {
		return query, status.Errorf(codes.ResourceExhausted, "%d paths are more than the limit of %d", paths, MaxPaths)
	}
	for _, model := range options.GetUseModels() {
		if _, ok := s.tree.Schema().Module(model.GetName()); !ok {
			return query, status.Errorf(codes.Unimplemented, "model %.80q is not among those in Capabilities", model.GetName())
		}
		query.Modules = append(query.Modules, model.Name)
	}
	return query, checkEncoding(options.GetEncoding())
}

// Get implements 3.3.
func (s *Server) Get(ctx context.Context, request *pb.GetRequest) (*pb.GetResponse, error) {
	ext, err := readExtensions(request.GetExtension(), "Get")
	if err != nil {
		return nil, err
	}
	query, err := s.baseQuery(request, ext.depth, len(request.Path))
	if err != nil {
		return nil, err
	}
	var known bool
	if query.Content, known = contents[request.Type]; !known {
		return nil, invalid("data type %s is not known", request.Type)
	}
	paths := request.Path
	if len(paths) == 0 {
		paths = []*pb.Path{nil}
	}
	response, budget := &pb.GetResponse{}, MaxGetLeaves
	for _, path := range paths {
		if err := ctx.Err(); err != nil {
			return nil, status.FromContextError(err).Err()
		}
		prefix := &pb.Path{Target: request.GetPrefix().GetTarget()}
		if query.Path, prefix.Origin, err = join(s.tree.Schema(), request.Prefix, path); err != nil {
			return nil, readStatus(err)
		}
		snapshot, err := s.snapshot(query, budget)
		if err != nil {
			return nil, err
		}
		budget -= snapshot.Leaves
		response.Notification = append(response.Notification, notificationOf(query, snapshot, prefix, request.Encoding))
	}
	return response, nil
}

func (s *Server) snapshot(query state.Query, limit int) (*state.Snapshot, error) {
	snapshot, err := s.tree.Snapshot(query, limit)
	switch {
	case errors.Is(err, state.ErrTooLarge):
		return nil, status.Errorf(codes.ResourceExhausted, "a Get is limited to %d leaves: use Subscribe with mode ONCE", MaxGetLeaves)
	case err != nil:
		return nil, readStatus(err)
	case len(snapshot.Matches) == 0:
		return nil, status.Errorf(codes.NotFound, "%s: no data", snapshot.Patterns[0])
	}
	return snapshot, nil
}

func notificationOf(query state.Query, snapshot *state.Snapshot, prefix *pb.Path, encoding pb.Encoding) *pb.Notification {
	notification := &pb.Notification{Timestamp: time.Now().UnixNano()}
	skip := 0
	if first := snapshot.Matches[0]; len(snapshot.Matches) == 1 && len(first) > 0 && first.Last().Atomic {
		notification.Atomic, skip = true, len(first.Group())
		prefix.Elem = pathElems(first[:skip])
	}
	if prefix.Target != "" || prefix.Origin != "" || skip > 0 {
		notification.Prefix = prefix
	}
	add := func(path schema.Path, node *schema.Node, value any) {
		update := &pb.Update{Path: &pb.Path{Elem: pathElems(path[skip:])}, Val: encode(encoding, node, value)}
		notification.Update = append(notification.Update, update)
	}
	for _, path := range snapshot.Matches {
		node, value := snapshot.Schema.Root, snapshot.Root.At(path)
		if len(path) > 0 {
			node = path.Last()
		}
		if branch, ok := value.(*data.Branch); ok && encoding == pb.Encoding_PROTO {
			data.Walk(path, node, branch, func(leaf schema.Path, value any) {
				if query.Selects(leaf.Last()) {
					add(leaf, leaf.Last(), value)
				}
			})
		} else {
			add(path, node, value)
		}
	}
	return notification
}
