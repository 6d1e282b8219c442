//go:build linux

package soak

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/netip"
	"strings"

	"github.com/vishvananda/netlink"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/northbound/client"
)

// What docs/kernel.md says that Weft installs.
const (
	weftProtocol = "87"
	planeTables  = 8700
	rulesInPlane = 6
	missDevice   = "weft-miss"
)

// kernelObject is a route or a nexthop, as ip(8) lists it.
type kernelObject struct {
	Type, Dst, Table, Dev, Gateway string
	ID, NHID                       int
	Group                          []struct{ ID int }
}

func (s *soak) list(r *router, command string) (objects []kernelObject) {
	labtest.Check(s, json.Unmarshal([]byte(r.Run("ip", strings.Fields("-json "+command+" protocol "+weftProtocol)...)), &objects))
	return objects
}

// kernelView says where each of Weft's routes leads, and how many rules it has.
// A nexthop that no route uses is in it too, so that it is a difference.
func (s *soak) kernelView(r *router) map[string]string {
	view, nexthops := map[string]string{}, map[int]kernelObject{}
	for _, nexthop := range s.list(r, "nexthop show") {
		nexthops[nexthop.ID] = nexthop
		view[fmt.Sprint("nexthop ", nexthop.ID)] = "without a route"
	}
	for _, route := range s.list(r, "route show table all") {
		if route.Type == "throw" {
			continue
		}
		hops := []string{route.Type}
		delete(view, fmt.Sprint("nexthop ", route.NHID))
		for _, member := range nexthops[route.NHID].Group {
			delete(view, fmt.Sprint("nexthop ", member.ID))
			if hop := nexthops[member.ID]; hop.Dev != missDevice {
				hops = append(hops, hop.Dev, hop.Gateway)
			}
		}
		view[place(cmp.Or(route.Table, "main"), route.Dst)] = describe(hops)
	}
	for _, family := range []int{netlink.FAMILY_V4, netlink.FAMILY_V6} {
		rules, err := r.Netlink().RuleList(family)
		labtest.Check(s, err)
		for _, rule := range rules {
			if fmt.Sprint(rule.Protocol) == weftProtocol {
				view["rules"] += "+"
			}
		}
	}
	return view
}

// ribView is what kernelView should be, by the daemon's own account.
func ribView(state *client.Tree) (map[string]string, error) {
	planes := state.At("routing/planes")
	view := map[string]string{"rules": strings.Repeat("+", rulesInPlane*(len(planes.All("plane"))-1))}
	for _, route := range state.All("routing/routes/route") {
		for i, choice := range append([]*client.Tree{route}, route.All("planes/plane")...) {
			action, table := choice.Text("state/action"), "main"
			if action == "local" || action == "unreachable" {
				continue
			}
			if i > 0 {
				table = fmt.Sprint(planeTables + planes.Uint("plane[name="+choice.Keys["name"]+"]/state/dscp"))
			}
			key := place(table, route.Keys["prefix"])
			if !choice.Bool("state/installed") {
				return nil, fmt.Errorf("%s is not installed: %s", key, choice.Text("state/error"))
			}
			hops := []string{map[string]string{"discard": "blackhole"}[action]}
			for _, hop := range choice.All("next-hops/next-hop/state") {
				hops = append(hops, hop.Text("interface"), hop.Text("address"))
			}
			view[key] = describe(hops)
		}
	}
	return view, nil
}

func place(table, destination string) string {
	if addr, err := netip.ParseAddr(destination); err == nil {
		destination = netip.PrefixFrom(addr, addr.BitLen()).String()
	}
	return destination + " in table " + table
}

func describe(hops []string) string {
	return cmp.Or(strings.TrimSpace(strings.Join(hops, " ")), missDevice)
}
