package gobgp

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"reflect"
	"slices"
	"time"

	api "github.com/osrg/gobgp/v3/api"

	"github.com/weftnos/weft/plugins/bgp/internal/speaker"
)

// ceaseWait bounds the wait for a notification to be written.
const ceaseWait = time.Second

// reconcile brings GoBGP to the wanted settings. Policy and the domain's
// prefixes are in place before a session can begin.
func (s *Speaker) reconcile() error {
	s.mu.Lock()
	wanted, expired, activated := s.wanted, s.expired, s.activated
	s.expired, s.activated = map[netip.Addr]bool{}, map[netip.Addr]bool{}
	s.mu.Unlock()

	if wanted.Global != s.applied.Global {
		if err := s.restart(wanted.Global); err != nil {
			return err
		}
		s.gatherRestarting(wanted.Peers)
	}
	if wanted.AS == 0 {
		return nil
	}
	var faults []error
	for id, old := range s.applied.Peers {
		next, kept := wanted.Peers[id]
		// GoBGP would keep the routes of a silent peer as if it were restarting.
		if !kept || next.Session != old.Session || next.Generation != old.Generation || expired[id] {
			faults = append(faults, s.removePeer(old, slices.Contains(wanted.OverLimit, id)))
		} else if activated[id] {
			faults = append(faults, s.shortenIdle(old))
		}
	}
	if err := s.changeFilters(wanted.Peers); err != nil {
		return fmt.Errorf("policy: %w", err)
	}
	faults = append(faults, s.originate())
	for id, peer := range wanted.Peers {
		if err := s.updatePeer(peer, len(wanted.Peers) == 1); err != nil {
			faults = append(faults, fmt.Errorf("neighbor %v: %w", id, err))
		}
	}
	return errors.Join(faults...)
}

func (s *Speaker) restart(global speaker.Global) error {
	if err := s.stop(); err != nil || global.AS == 0 {
		return err
	}
	err := s.server.StartBgp(s.ctx, &api.StartBgpRequest{Global: &api.Global{
		Asn: global.AS, RouterId: global.RouterID.String(), ListenPort: int32(global.ListenPort),
		RouteSelectionOptions: &api.RouteSelectionOptionsConfig{ExternalCompareRouterId: true},
	}})
	if err != nil {
		return fmt.Errorf("cannot start BGP: %w", err)
	}
	s.applied, s.filters = speaker.Settings{Global: global, Peers: map[netip.Addr]speaker.Peer{}}, nil
	s.mu.Lock()
	defer s.mu.Unlock()
	maps.Copy(s.originated, s.origins)
	s.origins, s.originated = s.originated, map[netip.Prefix]bool{}
	return nil
}

func (s *Speaker) gatherRestarting(peers map[netip.Addr]speaker.Peer) {
	restarting := map[netip.Addr]bool{}
	for id, peer := range peers {
		if peer.Restarting && peer.RestartTime > 0 {
			restarting[id] = true
		}
	}
	if len(restarting) > 1 {
		s.gate.shut(restarting)
	}
}

func (s *Speaker) stop() error {
	if s.applied.AS == 0 {
		return nil
	}
	s.gate.open()
	for id := range s.applied.Peers {
		s.editStatus(id, endSession)
	}
	s.applied = speaker.Settings{}
	return s.server.StopBgp(context.Background(), &api.StopBgpRequest{})
}

func (s *Speaker) removePeer(peer speaker.Peer, overLimit bool) error {
	if overLimit {
		s.ceaseForLimit(peer)
	}
	delete(s.applied.Peers, peer.ID())
	defer s.editStatus(peer.ID(), endSession)
	return s.server.DeletePeer(s.ctx, &api.DeletePeerRequest{Address: peer.Address.String()})
}

// ceaseForLimit has GoBGP send the Cease of RFC 4486 for too many prefixes. Its
// own limit is off until now, because it walks the table for every UPDATE.
func (s *Speaker) ceaseForLimit(peer speaker.Peer) {
	limited := describe(peer)
	for _, family := range limited.AfiSafis {
		family.PrefixLimits = &api.PrefixLimit{Family: family.Config.Family, MaxPrefixes: 1}
	}
	if _, err := s.server.UpdatePeer(s.ctx, &api.UpdatePeerRequest{Peer: limited}); err != nil {
		return
	}
	for end := time.Now().Add(ceaseWait); s.Status().Peers[peer.ID()].Established() && time.Now().Before(end); {
		time.Sleep(ceaseWait / 50)
	}
}

// updatePeer adds a peer, or runs its routes through an import filter that changed.
func (s *Speaker) updatePeer(peer speaker.Peer, alone bool) error {
	old, present := s.applied.Peers[peer.ID()]
	var err error
	if !present {
		if err = s.watchFor(peer.ID(), alone); err == nil {
			err = s.server.AddPeer(s.ctx, &api.AddPeerRequest{Peer: describe(peer)})
		}
	}
	if present && !sameImport(old, peer) {
		err = s.softReset(peer, api.ResetPeerRequest_IN)
	}
	if err == nil {
		s.applied.Peers[peer.ID()] = peer
	}
	return err
}

func sameImport(a, b speaker.Peer) bool {
	return reflect.DeepEqual(a.Import, b.Import) && a.Cost == b.Cost && slices.Equal(a.Resolved, b.Resolved)
}

func (s *Speaker) softReset(peer speaker.Peer, direction api.ResetPeerRequest_SoftResetDirection) error {
	return s.server.ResetPeer(s.ctx, &api.ResetPeerRequest{Address: peer.Address.String(), Soft: true, Direction: direction})
}

// changeFilters also brings what each peer was sent into line with its export filter.
func (s *Speaker) changeFilters(peers map[netip.Addr]speaker.Peer) error {
	if s.filters != nil && reflect.DeepEqual(s.filters, peers) {
		return nil
	}
	var changed []netip.Addr
	for id, old := range s.applied.Peers {
		if old.Cost != peers[id].Cost || !reflect.DeepEqual(old.Export, peers[id].Export) {
			changed = append(changed, id)
		}
	}
	if len(changed) > 0 {
		if err := s.setFilters(peers, changed); err != nil {
			return err
		}
	}
	for _, id := range changed {
		if err := s.softReset(peers[id], api.ResetPeerRequest_OUT); err != nil {
			return err
		}
	}
	if err := s.setFilters(peers, nil); err != nil {
		return err
	}
	s.filters = peers
	return nil
}

// setFilters replaces all policy in one step, so no route passes unfiltered.
func (s *Speaker) setFilters(peers map[netip.Addr]speaker.Peer, withdrawing []netip.Addr) error {
	if err := s.server.SetPolicies(s.ctx, compile(s.applied.AS, peers, withdrawing)); err != nil {
		return err
	}
	for _, direction := range []api.PolicyDirection{api.PolicyDirection_IMPORT, api.PolicyDirection_EXPORT} {
		err := s.server.SetPolicyAssignment(s.ctx, &api.SetPolicyAssignmentRequest{Assignment: &api.PolicyAssignment{
			Name: "global", Direction: direction, Policies: []*api.Policy{{Name: direction.String()}}, DefaultAction: api.RouteAction_REJECT,
		}})
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Speaker) originate() error {
	s.mu.Lock()
	changes := s.origins
	s.origins = map[netip.Prefix]bool{}
	s.mu.Unlock()
	var faults []error
	for prefix, on := range changes {
		if on == s.originated[prefix] {
			continue
		}
		path, err := ownPath(prefix)
		switch {
		case err != nil:
		case on:
			s.originated[prefix] = true
			_, err = s.server.AddPath(s.ctx, &api.AddPathRequest{Path: path})
		default:
			// By path: deleting by UUID would scan the table.
			delete(s.originated, prefix)
			err = s.server.DeletePath(s.ctx, &api.DeletePathRequest{Path: path})
		}
		faults = append(faults, err)
	}
	return errors.Join(faults...)
}
