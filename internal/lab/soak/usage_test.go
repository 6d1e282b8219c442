//go:build linux

package soak

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
)

// gauge is something that a veteran uses.
type gauge struct {
	name string
	// slack allows for what differs between protocols and between collections.
	slack uint64
}

var (
	goroutines  = gauge{"goroutines", 8}
	descriptors = gauge{"descriptors", 8}
	heap        = gauge{"KiB of live heap", 2 << 10}
	private     = gauge{"KiB private, with plugins", 16 << 10}
)

type account struct {
	router string
	gauge
}

func (a account) String() string { return a.router + ": " + a.name }

// ledger holds a reading for each quiet spell.
type ledger map[account][]uint64

func (l ledger) record(n *network) {
	for _, r := range n.routers {
		if !r.veteran {
			continue
		}
		open := 0
		for _, pid := range r.Processes() {
			entries, _ := os.ReadDir(fmt.Sprintf("/proc/%d/fd", pid))
			open += len(entries)
		}
		runtime := r.Read("/system/state/runtime")
		for g, value := range map[gauge]uint64{
			goroutines: runtime.Uint("goroutines"), heap: runtime.Uint("heap-bytes") >> 10,
			descriptors: uint64(open), private: r.Memory().Private >> 10,
		} {
			l[account{r.Name, g}] = append(l[account{r.Name, g}], value)
		}
	}
}

func (l ledger) accounts() []account {
	return slices.SortedFunc(maps.Keys(l), func(a, b account) int { return strings.Compare(a.String(), b.String()) })
}

// thirds leaves out the middle of a run.
func thirds(readings []uint64) (first, last []uint64) {
	third := max(1, len(readings)/3)
	return readings[:third], readings[len(readings)-third:]
}

// leaks names each use whose least, late in the run, is above its early most.
func (l ledger) leaks() (err error) {
	for _, a := range l.accounts() {
		if first, last := thirds(l[a]); slices.Min(last) > slices.Max(first)+a.slack {
			err = errors.Join(err, fmt.Errorf("%v did not level off: %v", a, l[a]))
		}
	}
	return err
}

func (l ledger) String() string {
	var text strings.Builder
	for _, a := range l.accounts() {
		first, last := thirds(l[a])
		fmt.Fprintf(&text, "%v: %d to %d in the first third, %d to %d in the last\n",
			a, slices.Min(first), slices.Max(first), slices.Min(last), slices.Max(last))
	}
	return text.String()
}

func TestOnlyLastingGrowthIsALeak(t *testing.T) {
	a := account{"r", goroutines}
	if err := (ledger{a: {30, 34, 90, 31, 80, 33}}).leaks(); err != nil {
		t.Error(err)
	}
	if (ledger{a: {30, 34, 38, 42, 46, 50}}).leaks() == nil {
		t.Error("steady growth went unnoticed")
	}
}
