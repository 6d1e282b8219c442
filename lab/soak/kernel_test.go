//go:build linux

package soak

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	"github.com/weftnos/weft/northbound/client"
)

// What docs/kernel.md says that Weft installs.
const (
	weftProtocol = "87"
	planeTables  = 8700
	rulesInPlane = 3
	missDevice   = "weft-miss"
)

// kernelObject is a route, a nexthop or a rule, as ip(8) lists it.
type kernelObject struct {
	Type, Dst, Table, Dev, Gateway, Protocol string
	ID, NHID                                 int
	Group                                    []struct{ ID int }
}

func (r *router) list(command string) (objects []kernelObject) {
	if err := json.Unmarshal([]byte(r.Run("ip", strings.Fields("-json "+command)...)), &objects); err != nil {
		panic(err)
	}
	return objects
}

// kernelView says where each of Weft's routes leads, and how many rules it has.
// A nexthop that no route uses is in it too, so that it is a difference.
func (r *router) kernelView() map[string]string {
	view, nexthops := map[string]string{}, map[int]kernelObject{}
	for _, nexthop := range r.list("nexthop show protocol " + weftProtocol) {
		nexthops[nexthop.ID] = nexthop
		view[fmt.Sprint("nexthop ", nexthop.ID)] = "without a route"
	}
	for family, everything := range map[string]string{"-4": "0.0.0.0/0", "-6": "::/0"} {
		for _, route := range r.list(family + " route show table all protocol " + weftProtocol) {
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
			view[place(cmp.Or(route.Table, "main"), strings.Replace(route.Dst, "default", everything, 1))] = describe(hops)
		}
		rules := 0
		for _, rule := range r.list(family + " rule") {
			if rule.Protocol == weftProtocol {
				rules++
			}
		}
		view["ip "+family+" rule"] = strconv.Itoa(rules)
	}
	return view
}

// ribView is what kernelView should be, by the daemon's own account.
func ribView(state *client.Tree) (map[string]string, error) {
	planes := state.At("routing/planes")
	rules := strconv.Itoa(rulesInPlane * (len(planes.All("plane")) - 1))
	view := map[string]string{"ip -4 rule": rules, "ip -6 rule": rules}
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
