package gnmi

import (
	"context"
	"math"
	"slices"
	"sync"
	"time"

	pb "github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/status"

	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/state"
)

// Sampled leaves, such as counters, change without an event.
const (
	// targetInterval is how often TARGET_DEFINED sends them.
	targetInterval = 10 * time.Second
	// changeInterval is how often ON_CHANGE looks whether they have changed.
	changeInterval = time.Second
)

// feed streams some of one path's leaves, in one manner.
type feed struct {
	query state.Query
	// interval is 0 for a feed that is told of changes.
	interval, heartbeat time.Duration
	// repeat has each sample include what has not changed.
	repeat bool

	watcher *state.Watcher
	emit    func(state.Update) error
}

func checkInterval(name string, nanoseconds uint64) (time.Duration, error) {
	if nanoseconds != 0 && (nanoseconds < uint64(MinInterval) || nanoseconds > math.MaxInt64) {
		return 0, invalid("a %s interval of %d ns is not supported: the shortest is %s", name, nanoseconds, MinInterval)
	}
	return time.Duration(nanoseconds), nil
}

// feeds follows 3.5.1.5.2.
func (p subscribed) feeds() ([]*feed, error) {
	heartbeat, err := checkInterval("heartbeat", p.GetHeartbeatInterval())
	if err != nil {
		return nil, err
	}
	steady, sampled := &feed{query: p.query, heartbeat: heartbeat}, &feed{query: p.query, heartbeat: heartbeat}
	switch p.GetMode() {
	case pb.SubscriptionMode_SAMPLE:
		interval, err := checkInterval("sample", p.GetSampleInterval())
		sampled.interval, sampled.repeat = max(interval, MinInterval), !p.GetSuppressRedundant()
		if sampled.repeat {
			sampled.heartbeat = 0
		}
		return []*feed{sampled}, err
	case pb.SubscriptionMode_ON_CHANGE:
		sampled.interval = changeInterval
	case pb.SubscriptionMode_TARGET_DEFINED:
		if p.GetSampleInterval() != 0 {
			return nil, invalid("TARGET_DEFINED chooses its own interval: use SAMPLE to give one")
		}
		sampled.interval, sampled.repeat = targetInterval, !p.GetSuppressRedundant()
	default:
		return nil, invalid("stream mode %s is not known", p.GetMode())
	}
	steady.query.Keep = func(leaf *schema.Node) bool { return !leaf.Sampled }
	sampled.query.Keep = func(leaf *schema.Node) bool { return leaf.Sampled }
	return []*feed{steady, sampled}, nil
}

// follow serves a STREAM subscription until it fails or is cancelled.
func (s *session) follow() error {
	var feeds []*feed
	for _, path := range s.paths {
		more, err := path.feeds()
		if err != nil {
			return err
		}
		for _, f := range more {
			f.emit = func(update state.Update) error {
				err := s.send(path.origin, update)
				if update.Gone {
					f.makeUpFor(update.Path, feeds)
				}
				return err
			}
		}
		feeds = append(feeds, more...)
	}
	for _, f := range feeds {
		if err := f.open(s.tree); err != nil {
			return err
		}
		defer f.watcher.Close()
		initial := f.emit
		if s.list.UpdatesOnly {
			initial = func(state.Update) error { return s.stream.Context().Err() }
		}
		if err := f.watcher.Refresh(true, initial); err != nil {
			return err
		}
	}
	if err := s.sync(); err != nil {
		return err
	}
	ctx, fail := context.WithCancelCause(s.stream.Context())
	defer fail(nil)
	go func() {
		// A client may close its side, and go on listening.
		if _, err := s.stream.Recv(); err == nil {
			fail(invalid("no message may follow a STREAM subscription list"))
		}
	}()
	var running sync.WaitGroup
	for _, f := range feeds {
		running.Go(func() { fail(f.run(ctx)) })
	}
	running.Wait()
	if _, isStatus := status.FromError(context.Cause(ctx)); isStatus {
		return context.Cause(ctx)
	}
	return status.FromContextError(context.Cause(ctx)).Err()
}

// makeUpFor follows the delete of a whole entry, which also takes from the client
// what other feeds have sent. The entry may be back, and they none the wiser.
func (f *feed) makeUpFor(deleted schema.Path, feeds []*feed) {
	for _, other := range feeds {
		if other != f && other.watcher != nil {
			other.watcher.Resend(slices.Clone(deleted))
		}
	}
}

func (f *feed) open(tree *state.Tree) (err error) {
	if f.interval == 0 {
		f.watcher, err = tree.Watch(f.query)
	} else {
		f.watcher, err = tree.Sampler(f.query)
	}
	return err
}

func (f *feed) run(ctx context.Context) (err error) {
	// For an interval of zero, Tick gives a channel that never receives.
	samples, heartbeats := time.Tick(f.interval), time.Tick(f.heartbeat)
	for err == nil {
		select {
		case <-ctx.Done():
			err = ctx.Err()
		case <-f.watcher.Ready():
			err = f.watcher.Drain(f.emit)
		case <-samples:
			err = f.watcher.Refresh(f.repeat, f.emit)
		case <-heartbeats:
			err = f.watcher.Refresh(true, f.emit)
		}
	}
	return err
}
