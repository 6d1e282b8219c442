package gnmi

import (
	"context"
	"errors"
	"io"
	"sync"
	"time"

	pb "github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/state"
)

const maxDSCP = 63

// Marker is implemented by the local address of a connection whose packets can
// be given a DSCP, as a subscription's qos asks.
type Marker interface {
	SetDSCP(dscp uint8) error
}

// session is one Subscribe call.
type session struct {
	tree   *state.Tree
	stream pb.GNMI_SubscribeServer
	list   *pb.SubscriptionList
	paths  []subscribed

	// mu orders sends, and guards leafPaths.
	mu sync.Mutex
	// leafPaths holds each leaf's path below its group, which never varies.
	leafPaths map[*schema.Node]*pb.Path
}

// subscribed is one path of a session.
type subscribed struct {
	*pb.Subscription
	query  state.Query
	origin string
}

// Subscribe implements 3.5.
func (s *Server) Subscribe(stream pb.GNMI_SubscribeServer) error {
	request, err := stream.Recv()
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	call, err := s.open(stream, request)
	if err != nil {
		return readStatus(err)
	}
	count := int64(len(call.paths))
	defer s.subscriptions.Add(-count)
	if s.subscriptions.Add(count) > MaxSubscriptions {
		return status.Errorf(codes.ResourceExhausted, "all clients together are limited to %d subscribed paths", MaxSubscriptions)
	}
	switch call.list.Mode {
	case pb.SubscriptionList_ONCE:
		err = call.once()
	case pb.SubscriptionList_POLL:
		err = call.poll()
	case pb.SubscriptionList_STREAM:
		err = call.follow()
	default:
		err = invalid("subscription mode %s is not known", call.list.Mode)
	}
	return readStatus(err)
}

func (s *Server) open(stream pb.GNMI_SubscribeServer, request *pb.SubscribeRequest) (*session, error) {
	list := request.GetSubscribe()
	if len(list.GetSubscription()) == 0 {
		return nil, invalid("the first message must be a subscription list with at least one path")
	}
	ext, err := readExtensions(request.Extension, "Subscribe")
	if err != nil {
		return nil, err
	}
	query, err := s.baseQuery(list, ext.depth, len(list.Subscription))
	if err != nil {
		return nil, err
	}
	model := s.tree.Schema()
	call := &session{tree: s.tree, stream: stream, list: list, leafPaths: map[*schema.Node]*pb.Path{}}
	for _, subscription := range list.Subscription {
		path := subscribed{Subscription: subscription, query: query}
		if path.query.Path, path.origin, err = join(model, list.Prefix, subscription.GetPath()); err != nil {
			return nil, err
		}
		if _, err := model.Expand(path.query.Path); err != nil {
			return nil, err
		}
		call.paths = append(call.paths, path)
	}
	return call, mark(stream.Context(), list.Qos)
}

func mark(ctx context.Context, qos *pb.QOSMarking) error {
	if qos.GetMarking() > maxDSCP {
		return invalid("qos %d is not a DSCP: expected 0..%d", qos.Marking, maxDSCP)
	}
	if client, ok := peer.FromContext(ctx); ok && qos != nil {
		if marker, ok := client.LocalAddr.(Marker); ok {
			return marker.SetDSCP(uint8(qos.Marking))
		}
	}
	return nil
}

func (s *session) once() error {
	for _, path := range s.paths {
		if s.list.UpdatesOnly {
			break
		}
		err := s.tree.Read(path.query, func(group state.Group) error {
			return s.send(path.origin, state.Update{Group: group, Time: time.Now()})
		})
		if err != nil {
			return err
		}
	}
	return s.sync()
}

func (s *session) poll() error {
	for {
		if err := s.once(); err != nil {
			return err
		}
		request, err := s.stream.Recv()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case request.GetPoll() == nil:
			return invalid("only polls may follow the subscription list")
		}
	}
}

func (s *session) sync() error {
	return s.stream.Send(&pb.SubscribeResponse{Response: &pb.SubscribeResponse_SyncResponse{SyncResponse: true}})
}

// send writes one group as one notification, with an update for each leaf.
func (s *session) send(origin string, update state.Update) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	prefix := &pb.Path{Origin: origin, Target: s.list.GetPrefix().GetTarget(), Elem: pathElems(update.Path)}
	notification := &pb.Notification{Timestamp: update.Time.UnixNano(), Prefix: prefix}
	switch {
	case update.Gone:
		notification.Delete, prefix.Elem = []*pb.Path{{Elem: prefix.Elem}}, nil
	case len(update.Leaves) > 0 && update.Leaves[0].Node.Atomic:
		notification.Atomic = true
	default:
		for _, names := range update.Removed {
			notification.Delete = append(notification.Delete, namesPath(names))
		}
	}
	updates := make([]pb.Update, len(update.Leaves))
	notification.Update = make([]*pb.Update, len(updates))
	for i, leaf := range update.Leaves {
		if s.leafPaths[leaf.Node] == nil {
			s.leafPaths[leaf.Node] = namesPath(leaf.Node.InGroup)
		}
		updates[i].Path, updates[i].Duplicates = s.leafPaths[leaf.Node], leaf.Duplicates
		updates[i].Val = encode(s.list.Encoding, leaf.Node, leaf.Value)
		notification.Update[i] = &updates[i]
	}
	return s.stream.Send(&pb.SubscribeResponse{Response: &pb.SubscribeResponse_Update{Update: notification}})
}
