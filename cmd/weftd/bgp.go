package main

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/weftnos/weft/internal/core/config"
	"github.com/weftnos/weft/internal/core/daemon"
	"github.com/weftnos/weft/internal/usage"
)

const bgpPath = "/network-instances/network-instance[name=default]/protocols/protocol[identifier=BGP][name=BGP]/bgp"

// The options of --bgp-peer, with a value and without.
var (
	peerValues   = []string{"as", "import", "export", "priority", "rate", "max-prefixes", "local"}
	peerSwitches = []string{"dual-stack", "multihop", "passive"}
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
	text, rest, _ := strings.Cut(peer, ",")
	address, err := netip.ParseAddr(text)
	if err != nil {
		return nil, fmt.Errorf("%q is not an address", text)
	}
	options, err := parsePeerOptions(rest)
	if err != nil {
		return nil, err
	}
	set := func(leaf string, value any) {
		path := fmt.Sprintf("%s/neighbors/neighbor[neighbor-address=%v]/%s", bgpPath, address, leaf)
		settings = append(settings, config.Setting{Flag: "--bgp-peer " + peer, Path: path, Value: value})
	}
	for _, name := range slices.Sorted(maps.Keys(options)) {
		switch value := options[name]; {
		case peerLeaves[name] != "":
			set(peerLeaves[name], value)
		case name != "import" && name != "export":
		case value == "all":
			set("apply-policy/config/default-"+name+"-policy", "ACCEPT_ROUTE")
		case value != "none":
			set("apply-policy/config/"+name+"-policy", []string{value})
			fallthrough
		default:
			set("apply-policy/config/default-"+name+"-policy", "REJECT_ROUTE")
		}
	}
	both, limit := options["dual-stack"] != "", options["max-prefixes"]
	if both && address.Is4() {
		return nil, errors.New("dual-stack needs an IPv6 address, as IPv6 routes cannot have an IPv4 next hop")
	}
	for _, family := range []string{"ipv4", "ipv6"} {
		entry := "afi-safis/afi-safi[afi-safi-name=" + strings.ToUpper(family) + "_UNICAST]"
		if carried := both || address.IsLinkLocalUnicast() || address.Is4() == (family == "ipv4"); carried && limit != "" {
			set(entry+"/"+family+"-unicast/prefix-limit/config/max-prefixes", limit)
		} else if both {
			set(entry, nil)
		}
	}
	return settings, nil
}

func parsePeerOptions(text string) (map[string]string, error) {
	options := map[string]string{}
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' }) {
		name, value, hasValue := strings.Cut(word, "=")
		switch isSwitch := slices.Contains(peerSwitches, name); {
		case !isSwitch && !slices.Contains(peerValues, name):
			return nil, fmt.Errorf("%q is none of %s", name, strings.Join(slices.Concat(peerValues, peerSwitches), ", "))
		case options[name] != "":
			return nil, fmt.Errorf("%s is given twice", name)
		case isSwitch && hasValue:
			return nil, fmt.Errorf("%s takes no value", name)
		case !isSwitch && value == "":
			return nil, fmt.Errorf("%s has no value", name)
		}
		options[name] = cmp.Or(value, "true")
	}
	if options["as"] == "" {
		return nil, errors.New("the neighbour's AS is missing, as in as=65001")
	}
	return options, nil
}
