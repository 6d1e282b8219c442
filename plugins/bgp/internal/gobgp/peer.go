package gobgp

import (
	"net/netip"
	"time"

	api "github.com/osrg/gobgp/v3/api"

	"github.com/weftnos/weft/plugins/bgp/internal/model"
	"github.com/weftnos/weft/plugins/bgp/internal/speaker"
)

// deferralSeconds is how long a restarted speaker waits for its other peers'
// routes before it advertises (RFC 4724, 4.1).
const deferralSeconds = 20

func apiFamily(family model.Family) *api.Family {
	return &api.Family{Afi: [...]api.Family_Afi{api.Family_AFI_IP, api.Family_AFI_IP6}[family], Safi: api.Family_SAFI_UNICAST}
}

func familyOf(family *api.Family) (model.Family, bool) {
	for _, ours := range model.Families {
		if theirs := apiFamily(ours); theirs.Afi == family.GetAfi() && theirs.Safi == family.GetSafi() {
			return ours, true
		}
	}
	return 0, false
}

func describe(peer speaker.Peer) *api.Peer {
	graceful := peer.RestartTime > 0
	described := &api.Peer{
		Conf: &api.PeerConf{
			NeighborAddress: peer.Address.String(), PeerAsn: peer.AS, AuthPassword: peer.Password,
			// The import policy rejects loops. GoBGP's own check would leave the
			// path that the looped one replaces.
			AllowOwnAsn: 255,
			// Likewise for a path through the peer's own AS, which the export policy
			// then knows by the local AS in its place.
			ReplacePeerAsn: !peer.Internal,
		},
		Timers: &api.Timers{Config: &api.TimersConfig{
			ConnectRetry: uint64(peer.ConnectRetry), HoldTime: uint64(peer.HoldTime), KeepaliveInterval: uint64(peer.Keepalive),
			IdleHoldTimeAfterReset: 1,
		}},
		Transport:      &api.Transport{PassiveMode: peer.Passive, RemotePort: peer.Port},
		EbgpMultihop:   &api.EbgpMultihop{Enabled: peer.MultihopTTL > 0, MultihopTtl: peer.MultihopTTL},
		RouteReflector: &api.RouteReflector{RouteReflectorClient: peer.ReflectorClient},
		GracefulRestart: &api.GracefulRestart{
			Enabled: graceful, RestartTime: peer.RestartTime, DeferralTime: deferralSeconds, LocalRestarting: graceful && peer.Restarting,
		},
	}
	if peer.LocalAddress.IsValid() {
		described.Transport.LocalAddress = peer.LocalAddress.String()
	} else if peer.Address.Is6() {
		// GoBGP's default for a link-local peer has a zone, which it cannot make a next hop of.
		described.Transport.LocalAddress = "::"
	}
	for _, family := range model.Families {
		if peer.Families[family] {
			described.AfiSafis = append(described.AfiSafis, &api.AfiSafi{
				Config:            &api.AfiSafiConfig{Family: apiFamily(family), Enabled: true},
				MpGracefulRestart: &api.MpGracefulRestart{Config: &api.MpGracefulRestartConfig{Enabled: graceful}},
			})
		}
	}
	return described
}

func peerID(address string) netip.Addr {
	id, _ := netip.ParseAddr(address)
	return id.WithZone("").Unmap()
}

func (s *Speaker) editStatus(id netip.Addr, edit func(*speaker.PeerStatus)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	status := s.status.Peers[id]
	edit(&status)
	if status != s.status.Peers[id] {
		s.status.Peers[id] = status
		s.wake()
	}
}

func endSession(status *speaker.PeerStatus) { status.State, status.Counters = "", speaker.Counters{} }

func (s *Speaker) sessionChanged(state *api.PeerState) {
	s.editStatus(peerID(state.NeighborAddress), func(status *speaker.PeerStatus) {
		if state.SessionState == api.PeerState_ESTABLISHED {
			status.Transitions++
			status.LastEstablished, status.RouterID = time.Now(), peerID(state.RouterId)
		}
		status.State = state.SessionState.String()
	})
	s.request(func() {
		if state.SessionState == api.PeerState_ACTIVE {
			s.activated[peerID(state.NeighborAddress)] = true
		}
	})
}

// shortenIdle cuts a peer's next Idle state from 5 s to 1 s, which is all that a
// reset does while there is no session. GoBGP hangs up on a caller when idle, and
// the caller idles in turn, so two of them could miss each other for minutes.
func (s *Speaker) shortenIdle(peer speaker.Peer) error {
	active := false
	err := s.server.ListPeer(s.ctx, &api.ListPeerRequest{Address: peer.Address.String()}, func(listed *api.Peer) {
		active = listed.State.SessionState == api.PeerState_ACTIVE
	})
	if err != nil || !active {
		return err
	}
	return s.server.ResetPeer(s.ctx, &api.ResetPeerRequest{Address: peer.Address.String()})
}

func (s *Speaker) sample() {
	// A peer that waits at the gate holds a lock that sampling needs.
	if s.applied.AS == 0 || s.gate.isShut() {
		return
	}
	paths := 0
	// Counting what was sent runs the whole table through each export policy.
	countSent := !s.churning.Swap(false) && !s.large
	_ = s.server.ListPeer(s.ctx, &api.ListPeerRequest{EnableAdvertised: countSent}, func(peer *api.Peer) {
		counters := countersOf(peer, countSent)
		for _, family := range counters.Families {
			paths += family.Received
		}
		s.editStatus(peerID(peer.State.NeighborAddress), func(status *speaker.PeerStatus) {
			if !countSent && !s.large {
				for family := range counters.Families {
					counters.Families[family].Sent = status.Families[family].Sent
				}
			}
			status.Counters = counters
		})
	})
	s.large = paths > largeTable
}

func countersOf(peer *api.Peer, countSent bool) speaker.Counters {
	messages := func(m *api.Message) speaker.Messages {
		return speaker.Messages{Updates: m.GetUpdate(), Notifications: m.GetNotification()}
	}
	counters := speaker.Counters{
		HoldTime: peer.GetTimers().GetState().GetNegotiatedHoldTime(), Restarting: peer.GetGracefulRestart().GetPeerRestarting(),
		Sent: messages(peer.State.GetMessages().GetSent()), Received: messages(peer.State.GetMessages().GetReceived()),
	}
	if peer.State.SessionState == api.PeerState_ESTABLISHED {
		counters.LocalAddress = peerID(peer.GetTransport().GetLocalAddress())
	}
	offered, graceful := capabilitiesOf(peer.State)
	for _, entry := range peer.AfiSafis {
		family, _ := familyOf(entry.Config.Family)
		status := speaker.FamilyStatus{
			Active:        offered[family] && peer.State.SessionState == api.PeerState_ESTABLISHED,
			SendsEndOfRIB: graceful, Received: int(entry.GetState().GetReceived()), Sent: -1,
		}
		if countSent {
			status.Sent = int(entry.GetState().GetAdvertised())
		}
		counters.Families[family] = status
	}
	return counters
}

func capabilitiesOf(state *api.PeerState) (families [len(model.Families)]bool, graceful bool) {
	for _, packed := range state.RemoteCap {
		var multiprotocol api.MultiProtocolCapability
		if packed.UnmarshalTo(&multiprotocol) == nil {
			if family, ok := familyOf(multiprotocol.Family); ok {
				families[family] = true
			}
		}
		graceful = graceful || packed.MessageIs(&api.GracefulRestartCapability{})
	}
	return families, graceful
}
