//go:build linux

package main

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// job is one run of some Go benchmarks, in a process of its own.
type job struct {
	name         string
	pkg, pattern string
}

// lane holds jobs that run one after the other.
type lane []job

// part has the machine to itself. Its lanes run side by side, which suits jobs
// that mostly wait for timers, or that count their own CPU time.
type part struct {
	name string
	// limit ends a job that hangs.
	limit time.Duration
	lanes []lane
}

const (
	versusPkg   = "internal/lab/bench/versus"
	simPkg      = "internal/lab/sim"
	belowAachen = "(Abilene|Interoute|Leipzig|Kdl)"
	// onRequest is the part that takes too long to run unless it is named.
	onRequest = "long"
)

// versus is a lane of one trial. Its jobs' names are a pattern with the contender's.
func versus(names, trial string, contenders ...string) (jobs lane) {
	for _, contender := range contenders {
		jobs = append(jobs, job{fmt.Sprintf(names, contender), versusPkg, trial + "$/^" + contender})
	}
	return jobs
}

func sideBySide(lanes ...lane) (apart []lane) {
	for _, j := range slices.Concat(lanes...) {
		apart = append(apart, lane{j})
	}
	return apart
}

// plan has what matters most come first, in case time runs out.
var plan = []part{
	{"start", time.Minute, []lane{
		versus("start/%s", "Start", "ptdn", "dsdv", "ospf", "isis"),
		versus("start/%s", "Start", "bird"),
		versus("start/%s", "Start", "babeld"),
	}},
	{"idle", 90 * time.Second, sideBySide(
		versus("idle/%s", "Idle", "ptdn", "dsdv", "ospf", "isis", "bird", "babeld"),
		versus("idle/%s+bfd", "IdleWithBFD", "ptdn", "dsdv", "ospf", "isis", "bird"),
	)},
	// Losses of a few packets need the machine to themselves.
	{"quick-cuts", 90 * time.Second, []lane{versus("carrier/%s", "CarrierCut", "ptdn", "dsdv", "ospf", "isis")}},
	{"failures", 4 * time.Minute, append(sideBySide(
		versus("carrier/%s", "CarrierCut", "bird", "babeld"),
		versus("silent/%s", "SilentCut", "bird", "babeld"),
		versus("node/%s", "NodeFailure", "bird", "babeld")),
		versus("silent/%s", "SilentCut", "ptdn", "dsdv", "ospf", "isis"),
		versus("node/%s", "NodeFailure", "ptdn", "dsdv", "ospf", "isis"),
	)},
	{"throughput", time.Minute, []lane{{
		{"throughput/ip", versusPkg, "Throughput"},
		{"throughput/ethernet", "e2e", "Ethernet(Throughput|VoiceUnderLoad)"},
	}}},
	{"table", 2 * time.Minute, []lane{{
		{"table/weft", "e2e", "FullTable$/^weft"},
		{"table/frr", "e2e", "FullTable$/^frr"},
		{"table/bird", "e2e", "FullTable$/^bird"},
		{"table/core", "e2e", "FullTableCore"},
		{"table/fib", "internal/core/fib", "FullTable"},
	}}},
	{"large", 3 * time.Minute, []lane{versus("large/%s", "Large", "dsdv", "ptdn", "ospf", "isis")}},
	{"large-slow", 100 * time.Second, sideBySide(versus("large/%s", "Large", "bird", "babeld"))},
	{"repair", 2 * time.Minute, []lane{versus("repair/%s", "Repair", "Abilene", "ring")}},
	{"telemetry", time.Minute, []lane{{
		{"telemetry/daemon", "e2e", "(KernelToSubscribers|OneLeafSet)"},
		{"telemetry/gnmi", "internal/gnmi", "(InitialSync|OneLeafSet)"},
		{"telemetry/state", "internal/core/state", "(RouteChange|WatcherMemory)"},
	}}},
	{"components", time.Minute, []lane{{
		{"components/host", "internal/core/host", ".*"},
		{"components/bfd", "internal/core/bfd", "UnderLoad$/./^busy=8"},
		{"components/auth", "internal/core/auth", "SealAndOpen"},
		{"components/schema", "internal/core/schema", "LoadCoreModules"},
		{"components/paths", "plugins/ptdn/internal/paths", "(AllTables|OwnTable)Kdl"},
	}}},
	{"simulator", 150 * time.Second, []lane{
		{{"simulator/ptdn", simPkg, "Growth$/^ptdn$/" + belowAachen}, {"simulator/wpan", simPkg, "Growth$/^wpan$/" + belowAachen}},
		{{"simulator/dsdv", simPkg, "Growth$/^dsdv$/" + belowAachen}, {"simulator/mobile", simPkg, "Mobile200"}},
	}},
	{"protocols", 2 * time.Minute, []lane{{
		{"protocols/wpan-delivery", "plugins/wpan", "(Broadcast|Energy)"},
	}, {
		{"protocols/wpan-routes", "plugins/wpan", "(Stretch|Repair)"},
		{"protocols/flooding", "plugins/dsdv/internal/bridge", "BroadcastSaving"},
		{"protocols/dual-paths", "plugins/ptdn/internal/paths", "DualPathsZoo"},
	}}},
	{"aachen", 15 * time.Minute, []lane{
		{{"aachen/dsdv", simPkg, "Growth$/^dsdv$/Aachen"}},
		{{"aachen/wpan", simPkg, "Growth$/^wpan$/Aachen"}},
	}},
	{onRequest, 15 * time.Minute, []lane{{{"aachen/ptdn", simPkg, "Growth$/^ptdn$/Aachen"}}}},
}

func (p part) jobs() []job { return slices.Concat(p.lanes...) }

// choose narrows a plan to the parts and jobs named, if any are.
func choose(all []part, names []string) ([]part, error) {
	if len(names) == 0 {
		return slices.DeleteFunc(slices.Clone(all), func(p part) bool { return p.name == onRequest }), nil
	}
	var chosen []part
	var partNames, known []string
	for _, p := range all {
		partNames, known = append(partNames, p.name), append(known, p.name)
		narrowed := part{name: p.name, limit: p.limit}
		for _, jobs := range p.lanes {
			jobs = slices.DeleteFunc(slices.Clone(jobs), func(j job) bool {
				known = append(known, j.name)
				return !slices.Contains(names, p.name) && !slices.Contains(names, j.name)
			})
			narrowed.lanes = append(narrowed.lanes, jobs)
		}
		if len(narrowed.jobs()) > 0 {
			chosen = append(chosen, narrowed)
		}
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return nil, fmt.Errorf("there is no part or job %q: the parts are %s", name, strings.Join(partNames, ", "))
		}
	}
	return chosen, nil
}
