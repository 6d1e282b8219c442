package gobgp

import (
	"context"
	"net/netip"
	"time"

	api "github.com/osrg/gobgp/v3/api"

	"github.com/weftnos/weft/plugins/bgp/internal/speaker"
)

// linger gathers updates into batches that are worth a trip to the kernel.
const linger = 10 * time.Millisecond

// watcher follows GoBGP's events.
//
// Backups need every accepted path, and GoBGP copies a peer's whole
// configuration for each one that it reports. While there has been only one
// peer, its paths are the best paths, which cost far less to watch.
type watcher struct {
	*Speaker
	// sole is that one peer. It is not valid in a watcher of every path.
	sole    netip.Addr
	cancel  context.CancelFunc
	decoder decoder
	// predecessor must have ended before the first event is taken.
	predecessor *watcher
	ended       chan struct{}
}

// watchFor is called before a peer is added.
func (s *Speaker) watchFor(peer netip.Addr, alone bool) error {
	old := s.watcher
	if old != nil && (!old.sole.IsValid() || old.sole == peer) {
		return nil
	}
	w := &watcher{Speaker: s, predecessor: old, ended: make(chan struct{})}
	kind := api.WatchEventRequest_Table_Filter_POST_POLICY
	if old == nil && alone {
		w.sole, kind = peer, api.WatchEventRequest_Table_Filter_BEST
	}
	var ctx context.Context
	ctx, w.cancel = context.WithCancel(s.ctx)
	s.watcher = w
	err := s.server.WatchEvent(ctx, &api.WatchEventRequest{
		Peer: &api.WatchEventRequest_Peer{},
		Table: &api.WatchEventRequest_Table{Filters: []*api.WatchEventRequest_Table_Filter{
			{Type: kind}, {Type: api.WatchEventRequest_Table_Filter_EOR},
		}},
	}, w.observe)
	if err != nil || old == nil {
		return err
	}
	if first, present := s.applied.Peers[old.sole]; present {
		// The domain's own prefixes may have hidden some of its paths.
		return s.softReset(first, api.ResetPeerRequest_IN)
	}
	return nil
}

func (w *watcher) observe(event *api.WatchEventResponse) {
	if w.predecessor != nil {
		<-w.predecessor.ended
		w.predecessor = nil
	}
	if w.cancel == nil {
		return
	}
	if change := event.GetPeer(); change.GetType() == api.WatchEventResponse_PeerEvent_STATE {
		if w.sole.IsValid() && peerID(change.Peer.State.NeighborAddress) != w.sole {
			// A second peer has been added, so the successor has every event from here on.
			w.cancel()
			w.cancel = nil
			close(w.ended)
			return
		}
		w.sessionChanged(change.Peer.State)
	}
	for _, path := range event.GetTable().GetPaths() {
		w.churning.Store(true)
		if update, ok := w.updateOf(path); ok && w.inbox.put(update) {
			time.AfterFunc(linger, w.wake)
		}
	}
}

func (w *watcher) updateOf(path *api.Path) (update speaker.Update, ok bool) {
	update = speaker.Update{Prefix: prefixOf(path), Path: speaker.Path{Peer: peerID(path.NeighborIp)}, Kind: speaker.Withdraw}
	family, known := familyOf(path.Family)
	switch {
	case path.Nlri == nil:
		update.Kind, update.Prefix = speaker.EndOfRIB, family.DefaultRoute()
	case !update.Path.Peer.IsValid():
		// One of the domain's own prefixes, which hides the sole peer's path.
		update.Path.Peer = w.sole
	case !path.IsWithdraw:
		update.Kind, update.Path = speaker.Reach, w.decoder.decode(path)
	}
	return update, known && update.Prefix.IsValid() && update.Path.Peer.IsValid()
}
