package model

import (
	"cmp"
	"fmt"
	"net/netip"
)

// Chain is the statements of a neighbour's policies in one direction.
type Chain struct {
	Statements []Statement
	// Accept is the fate of a route that no statement decides.
	Accept bool
	// Missing says that an external neighbour has no policy (RFC 8212).
	Missing bool
}

// Statement acts on the routes that meet all its conditions.
type Statement struct {
	// Prefixes is nil when any prefix will do.
	Prefixes             PrefixSet
	InvertPrefixes       bool
	Communities, ASPaths Match

	// Accept and Reject end the chain.
	Accept, Reject bool
	// LocalPref is left alone when 0.
	LocalPref uint32
	// MEDAction is SET, ADD, SUBTRACT or empty.
	MEDAction string
	MED       uint32
	// PrependAS is 0 for the first AS of the path: on export, the local one.
	PrependAS, PrependCount uint32
	// CommunityAction is ADD, REMOVE, REPLACE or empty.
	CommunityAction string
	SetCommunities  []string
	NextHop         netip.Addr
	NextHopSelf     bool
}

// Match is a condition on an attribute.
type Match struct {
	// Option is ANY, ALL or INVERT, or empty for no condition.
	Option  string
	Members []string
}

// policies holds what /routing-policy defines, by name.
type policies struct {
	prefixSets                map[string]PrefixSet
	communitySets, asPathSets map[string][]string
	definitions               map[string][]Statement
}

func parsePolicies(root node) (p policies, err error) {
	p = policies{map[string]PrefixSet{}, map[string][]string{}, map[string][]string{}, map[string][]Statement{}}
	for _, entry := range root.list("defined-sets/prefix-sets/prefix-set") {
		name := entry.text("name")
		if p.prefixSets[name], err = parsePrefixSet(entry); err != nil {
			return p, fmt.Errorf("prefix set %s: %w", name, err)
		}
	}
	for _, entry := range root.list("defined-sets/bgp-defined-sets/community-sets/community-set") {
		name := entry.text("community-set-name")
		if p.communitySets[name], err = parseCommunities(entry.texts("config/community-member")); err != nil {
			return p, fmt.Errorf("community set %s: %w", name, err)
		}
	}
	for _, entry := range root.list("defined-sets/bgp-defined-sets/as-path-sets/as-path-set") {
		name := entry.text("as-path-set-name")
		p.asPathSets[name] = entry.texts("config/as-path-set-member")
		if err := checkExpressions(p.asPathSets[name]); err != nil {
			return p, fmt.Errorf("AS path set %s: %w", name, err)
		}
	}
	for _, entry := range root.list("policy-definitions/policy-definition") {
		name := entry.text("name")
		p.definitions[name] = nil
		for _, item := range entry.list("statements/statement") {
			var s Statement
			if err := cmp.Or(p.readConditions(&s, item.at("conditions")), p.readActions(&s, item.at("actions"))); err != nil {
				return p, fmt.Errorf("policy %s, statement %s: %w", name, item.text("name"), err)
			}
			p.definitions[name] = append(p.definitions[name], s)
		}
	}
	return p, nil
}

func (p policies) readConditions(s *Statement, conditions node) (err error) {
	if match := conditions.at("match-prefix-set/config"); match.has("prefix-set") {
		s.InvertPrefixes = match.text("match-set-options") == "INVERT"
		if s.Prefixes, err = find(p.prefixSets, "prefix set", match.text("prefix-set")); err != nil {
			return err
		}
	}
	if s.Communities, err = parseMatch(conditions, "community-set", p.communitySets); err != nil {
		return err
	}
	s.ASPaths, err = parseMatch(conditions, "as-path-set", p.asPathSets)
	return err
}

func parseMatch(conditions node, kind string, sets map[string][]string) (Match, error) {
	config := conditions.at("bgp-conditions/match-" + kind + "/config")
	if !config.has(kind) {
		return Match{}, nil
	}
	members, err := find(sets, kind, config.text(kind))
	if err == nil && len(members) == 0 {
		err = fmt.Errorf("%s %q has no members", kind, config.text(kind))
	}
	return Match{Option: cmp.Or(config.text("match-set-options"), "ANY"), Members: members}, err
}

func (p policies) readActions(s *Statement, actions node) (err error) {
	result, bgp := actions.text("config/policy-result"), actions.at("bgp-actions")
	s.Accept, s.Reject = result == "ACCEPT_ROUTE", result == "REJECT_ROUTE"
	s.LocalPref = bgp.number("config/set-local-pref", 0)
	if bgp.has("config/set-med") {
		s.MEDAction, s.MED = cmp.Or(bgp.text("config/set-med-action"), "SET"), bgp.number("config/set-med", 0)
	}
	s.PrependAS = bgp.number("set-as-path-prepend/config/asn", 0)
	s.PrependCount = bgp.number("set-as-path-prepend/config/repeat-n", min(s.PrependAS, 1))
	if hop := bgp.text("config/set-next-hop"); hop == "SELF" {
		s.NextHopSelf = true
	} else if hop != "" {
		if s.NextHop, err = netip.ParseAddr(hop); err != nil {
			return fmt.Errorf("set-next-hop %s is not an address", hop)
		}
	}
	return p.readSetCommunity(s, bgp.at("set-community"))
}

func (p policies) readSetCommunity(s *Statement, action node) (err error) {
	method, option := action.text("config/method"), action.text("config/options")
	if method != "REFERENCE" {
		if s.SetCommunities, err = parseCommunities(action.texts("inline/config/communities")); err != nil {
			return err
		}
	}
	for _, name := range action.texts("reference/config/community-set-refs") {
		members, err := find(p.communitySets, "community-set", name)
		if err != nil {
			return err
		}
		if method != "INLINE" {
			s.SetCommunities = append(s.SetCommunities, members...)
		}
	}
	if len(s.SetCommunities) > 0 || option == "REPLACE" {
		s.CommunityAction = cmp.Or(option, "ADD")
	}
	for _, community := range s.SetCommunities {
		if option != "REMOVE" && !isCommunity(community) {
			return fmt.Errorf("%q is not one community, so it can only be matched or removed", community)
		}
	}
	return nil
}

// chain joins the policies of a direction. A family's own replace the neighbour's.
func (p policies) chain(direction string, family, neighbor node, internal bool) (Chain, error) {
	list, fallback := "apply-policy/config/"+direction+"-policy", "apply-policy/config/default-"+direction+"-policy"
	applied := neighbor
	if family.has(list) || family.has(fallback) {
		applied = family
	}
	names := applied.texts(list)
	if len(names) == 0 && !applied.has(fallback) {
		return Chain{Accept: internal, Missing: !internal}, nil
	}
	chain := Chain{Accept: applied.text(fallback) == "ACCEPT_ROUTE"}
	for _, name := range names {
		statements, err := find(p.definitions, "policy", name)
		if err != nil {
			return chain, err
		}
		chain.Statements = append(chain.Statements, statements...)
	}
	return chain, nil
}
