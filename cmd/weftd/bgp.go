package main

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"github.com/spf13/pflag"

	"github.com/weftnos/weft/core/config"
	"github.com/weftnos/weft/core/daemon"
	"github.com/weftnos/weft/internal/usage"
)

const (
	bgpPath     = "/network-instances/network-instance[name=default]/protocols/protocol[identifier=BGP][name=BGP]/bgp"
	peerOptions = "as, import, export, priority, rate, max-prefixes, local, multihop or passive"
)

// peerLeaves gives the leaf of each option that sets just one.
var peerLeaves = map[string]string{
	"as":       "config/peer-as",
	"priority": "link/config/priority",
	"rate":     "link/config/rate",
	"local":    "transport/config/local-address",
	"multihop": "ebgp-multihop/config/enabled",
	"passive":  "transport/config/passive-mode",
}

type bgpFlags struct {
	as    uint32
	peers []string
}

func (f *bgpFlags) register(set *pflag.FlagSet) {
	set.Uint32Var(&f.as, "bgp-as", 0, "make this node a border of the AS with this `number`")
	set.StringArrayVar(&f.peers, "bgp-peer", nil, "a BGP `neighbour`, as in 192.0.2.1,as=65001,import=all,export=all; may be repeated")
}

func (f *bgpFlags) addTo(options *daemon.Options, set *pflag.FlagSet) error {
	if set.Changed("bgp-as") {
		options.Settings = append(options.Settings, config.Setting{Flag: "--bgp-as", Path: bgpPath + "/global/config/as", Value: f.as})
	}
	for _, peer := range f.peers {
		settings, err := peerSettings(peer)
		if err != nil {
			return usage.Errorf("--bgp-peer %s: %w", peer, err)
		}
		options.Settings = append(options.Settings, settings...)
	}
	if set.Changed("bgp-as") || len(f.peers) > 0 {
		options.Needed = append(options.Needed, "bgp")
	}
	return nil
}

func peerSettings(peer string) (settings []config.Setting, err error) {
	words := strings.Split(peer, ",")
	address, err := netip.ParseAddr(words[0])
	if err != nil {
		return nil, fmt.Errorf("%q is not an address", words[0])
	}
	given := map[string]bool{}
	set := func(leaf string, value any) {
		path := fmt.Sprintf("%s/neighbors/neighbor[neighbor-address=%v]/%s", bgpPath, address, leaf)
		settings = append(settings, config.Setting{Flag: "--bgp-peer " + peer, Path: path, Value: value})
	}
	for _, word := range words[1:] {
		name, value, hasValue := strings.Cut(word, "=")
		if !hasValue && (name == "multihop" || name == "passive") {
			value = "true"
		}
		if given[name] {
			return nil, fmt.Errorf("%s is given twice", name)
		}
		given[name] = true
		if err := setPeerOption(set, address, name, value); err != nil {
			return nil, err
		}
	}
	if !given["as"] {
		return nil, errors.New("the neighbour's AS is missing, as in as=65001")
	}
	return settings, nil
}

func setPeerOption(set func(leaf string, value any), address netip.Addr, name, value string) error {
	policy := name == "import" || name == "export"
	switch verdict := map[string]string{"all": "ACCEPT_ROUTE", "none": "REJECT_ROUTE"}[value]; {
	case !policy && name != "max-prefixes" && peerLeaves[name] == "":
		return fmt.Errorf("%q is not %s", name, peerOptions)
	case value == "":
		return fmt.Errorf("%s has no value", name)
	case policy && verdict != "":
		set("apply-policy/config/default-"+name+"-policy", verdict)
	case policy:
		set("apply-policy/config/"+name+"-policy", []string{value})
		set("apply-policy/config/default-"+name+"-policy", "REJECT_ROUTE")
	case name == "max-prefixes":
		if address.Is4() || address.IsLinkLocalUnicast() {
			set("afi-safis/afi-safi[afi-safi-name=IPV4_UNICAST]/ipv4-unicast/prefix-limit/config/max-prefixes", value)
		}
		if address.Is6() {
			set("afi-safis/afi-safi[afi-safi-name=IPV6_UNICAST]/ipv6-unicast/prefix-limit/config/max-prefixes", value)
		}
	default:
		set(peerLeaves[name], value)
	}
	return nil
}
