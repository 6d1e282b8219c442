package gobgp

import (
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"

	api "github.com/osrg/gobgp/v3/api"
	"github.com/osrg/gobgp/v3/pkg/packet/bgp"

	"github.com/weftnos/weft/plugins/bgp/internal/model"
	"github.com/weftnos/weft/plugins/bgp/internal/speaker"
)

// longLivedStale (RFC 9494) makes GoBGP withdraw a path from a peer that has
// not negotiated it, which none has.
const longLivedStale = "65535:6"

// anchor finds each ^ that does not negate a class.
var anchor = regexp.MustCompile(`(^|[(|])\^`)

// compiler joins every peer's chains into the one import and one export policy
// that GoBGP has. Both reject what they do not accept.
type compiler struct {
	as    uint32
	sets  []*api.DefinedSet
	names int
}

// scope is where a statement applies.
type scope struct {
	policy   *api.Policy
	neighbor *api.MatchSet
	family   model.Family
	// resolved is nil when next hops need no check.
	resolved []string
	// prepended says that policy sees the path with the local AS before it.
	prepended bool
	// withdrawing turns each rejection into a withdrawal.
	withdrawing bool
}

// compile makes the policies. Those of the peers in withdrawing also take back
// what they reject, for a soft reset: GoBGP would leave it with the peer.
func compile(as uint32, peers map[netip.Addr]speaker.Peer, withdrawing []netip.Addr) *api.SetPoliciesRequest {
	c := compiler{as: as}
	in, out := &api.Policy{Name: api.PolicyDirection_IMPORT.String()}, &api.Policy{Name: api.PolicyDirection_EXPORT.String()}
	// The domain's own prefixes pass through import too.
	in.Statements = append(in.Statements, &api.Statement{
		Name: c.name(), Conditions: &api.Conditions{RouteType: api.Conditions_ROUTE_TYPE_LOCAL}, Actions: actions(model.Statement{Accept: true}),
	})
	for id, peer := range peers {
		neighbor := c.define(&api.DefinedSet{
			DefinedType: api.DefinedType_NEIGHBOR, List: []string{netip.PrefixFrom(id, id.BitLen()).String()},
		}, "ANY")
		for _, family := range model.Families {
			if !peer.Families[family] {
				continue
			}
			inbound := scope{policy: in, neighbor: neighbor, family: family, resolved: resolvedHops(peer, family)}
			outbound := scope{
				policy: out, neighbor: neighbor, family: family, prepended: !peer.Internal, withdrawing: slices.Contains(withdrawing, id),
			}
			c.importRules(inbound, peer)
			c.chain(inbound, peer.Import[family])
			c.exportRules(outbound, peer)
			c.chain(outbound, peer.Export[family])
		}
	}
	return &api.SetPoliciesRequest{DefinedSets: c.sets, Policies: []*api.Policy{in, out}}
}

func resolvedHops(peer speaker.Peer, family model.Family) []string {
	if peer.Address.IsLinkLocalUnicast() {
		return nil
	}
	// An unspecified global next hop comes with a link-local one.
	hops := []string{"::/128", "fe80::/10"}
	for _, hop := range peer.Resolved {
		if family == model.IPv4 || hop.Is6() {
			hops = append(hops, hop.String())
		}
	}
	return hops
}

func rejectPaths(format string, args ...any) model.Statement {
	return model.Statement{Reject: true, ASPaths: model.Match{Option: "ANY", Members: []string{fmt.Sprintf(format, args...)}}}
}

// importRules adds what comes before an import policy.
func (c *compiler) importRules(at scope, peer speaker.Peer) {
	c.add(at, rejectPaths("_%d_", c.as))
	if !peer.Internal {
		// GoBGP would believe an external peer's local preference.
		c.add(at, model.Statement{LocalPref: defaultLocalPref, MEDAction: "ADD", MED: peer.Cost})
	}
}

// exportRules adds what no policy can override, and GoBGP does not do by itself.
func (c *compiler) exportRules(at scope, peer speaker.Peer) {
	kept := []string{model.NoAdvertise}
	if !peer.Internal {
		kept = append(kept, model.NoExport, model.NoExportSubconfed)
	}
	c.add(at, model.Statement{Reject: true, Communities: model.Match{Option: "ANY", Members: kept}})
	if peer.Internal {
		// The domain knows the way to this node, and not to its external links.
		c.add(at, model.Statement{NextHopSelf: true}).Conditions.RouteType = api.Conditions_ROUTE_TYPE_EXTERNAL
		return
	}
	c.add(at, rejectPaths("[ ,{]%d_", c.as))
	c.add(at, model.Statement{MEDAction: "SET", MED: peer.Cost})
}

func (c *compiler) chain(at scope, chain model.Chain) {
	for _, statement := range chain.Statements {
		if at.prepended {
			statement.ASPaths.Members = c.pastLocalAS(statement.ASPaths.Members)
		}
		c.addChecked(at, statement)
	}
	c.addChecked(at, model.Statement{Accept: chain.Accept, Reject: !chain.Accept})
}

// pastLocalAS makes expressions read a path as it stands in the table.
func (c *compiler) pastLocalAS(expressions []string) []string {
	rewritten := make([]string, len(expressions))
	for i, expression := range expressions {
		rewritten[i] = anchor.ReplaceAllString(expression, fmt.Sprintf("${1}^(%d( |$$))?", c.as))
	}
	return rewritten
}

// addChecked adds a statement, and demotes what it accepts with an unresolved
// next hop. Rejecting that would hide the next hop, which is yet to be looked up.
func (c *compiler) addChecked(at scope, statement model.Statement) {
	added := c.add(at, statement)
	if !statement.Accept || at.resolved == nil {
		return
	}
	added.Conditions.NextHopInList = at.resolved
	c.add(at, statement).Actions = &api.Actions{
		RouteAction: api.RouteAction_ACCEPT, LocalPref: &api.LocalPrefAction{Value: 1},
		AsPrepend: &api.AsPrependAction{Asn: bgp.AS_TRANS, Repeat: 16},
		Community: &api.CommunityAction{Type: api.CommunityAction_ADD, Communities: []string{model.NoAdvertise}},
	}
}

func (c *compiler) add(at scope, s model.Statement) *api.Statement {
	if s.Reject && at.withdrawing {
		s = model.Statement{
			Prefixes: s.Prefixes, InvertPrefixes: s.InvertPrefixes, Communities: s.Communities, ASPaths: s.ASPaths,
			Accept: true, CommunityAction: "ADD", SetCommunities: []string{longLivedStale},
		}
	}
	added := &api.Statement{Name: c.name(), Actions: actions(s), Conditions: &api.Conditions{
		NeighborSet: at.neighbor, AfiSafiIn: []*api.Family{apiFamily(at.family)},
		CommunitySet: c.match(api.DefinedType_COMMUNITY, s.Communities), AsPathSet: c.match(api.DefinedType_AS_PATH, s.ASPaths),
	}}
	if s.Prefixes != nil {
		set := &api.DefinedSet{DefinedType: api.DefinedType_PREFIX, Prefixes: prefixEntries(s.Prefixes, at.family)}
		switch {
		case len(set.Prefixes) > 0 && s.InvertPrefixes:
			added.Conditions.PrefixSet = c.define(set, "INVERT")
		case len(set.Prefixes) > 0:
			added.Conditions.PrefixSet = c.define(set, "ANY")
		case !s.InvertPrefixes:
			// Nothing of this family can match.
			return added
		}
	}
	at.policy.Statements = append(at.policy.Statements, added)
	return added
}

// prefixEntries gives each prefix the ranges of those that hold it too, because
// GoBGP looks only at the longest match.
func prefixEntries(set model.PrefixSet, family model.Family) []*api.Prefix {
	var entries []*api.Prefix
	for prefix := range set {
		if model.FamilyOf(prefix.Addr()) != family {
			continue
		}
		for _, lengths := range set.Covering(prefix) {
			entries = append(entries, &api.Prefix{IpPrefix: prefix.String(), MaskLengthMin: uint32(lengths.Min), MaskLengthMax: uint32(lengths.Max)})
		}
	}
	return entries
}

func actions(s model.Statement) *api.Actions {
	actions := &api.Actions{}
	if s.Accept {
		actions.RouteAction = api.RouteAction_ACCEPT
	} else if s.Reject {
		actions.RouteAction = api.RouteAction_REJECT
	}
	switch s.MEDAction {
	case "SET":
		actions.Med = &api.MedAction{Type: api.MedAction_REPLACE, Value: int64(s.MED)}
	case "ADD":
		actions.Med = &api.MedAction{Type: api.MedAction_MOD, Value: int64(s.MED)}
	case "SUBTRACT":
		actions.Med = &api.MedAction{Type: api.MedAction_MOD, Value: -int64(s.MED)}
	}
	if s.LocalPref > 0 {
		actions.LocalPref = &api.LocalPrefAction{Value: s.LocalPref}
	}
	if s.PrependCount > 0 {
		actions.AsPrepend = &api.AsPrependAction{Asn: s.PrependAS, UseLeftMost: s.PrependAS == 0, Repeat: s.PrependCount}
	}
	if s.CommunityAction != "" {
		kind := api.CommunityAction_Type(api.CommunityAction_Type_value[s.CommunityAction])
		actions.Community = &api.CommunityAction{Type: kind, Communities: s.SetCommunities}
	}
	if s.NextHopSelf {
		actions.Nexthop = &api.NexthopAction{Self: true}
	} else if s.NextHop.IsValid() {
		actions.Nexthop = &api.NexthopAction{Address: s.NextHop.String()}
	}
	return actions
}

func (c *compiler) match(kind api.DefinedType, match model.Match) *api.MatchSet {
	if match.Option == "" {
		return nil
	}
	return c.define(&api.DefinedSet{DefinedType: kind, List: match.Members}, match.Option)
}

func (c *compiler) define(set *api.DefinedSet, option string) *api.MatchSet {
	set.Name = c.name()
	c.sets = append(c.sets, set)
	return &api.MatchSet{Name: set.Name, Type: api.MatchSet_Type(api.MatchSet_Type_value[option])}
}

func (c *compiler) name() string {
	c.names++
	return strconv.Itoa(c.names)
}
