//go:build linux

package soak

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"time"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/lab/netlab"
	"github.com/weftnos/weft/internal/northbound/client"
)

const (
	// checkInterval spares the processor, as each check reads much.
	checkInterval = 500 * time.Millisecond
	notablySlow   = 10 * time.Second
)

// awaitHealth is the quiet spell. It returns how long traffic took to pass.
func (s *soak) awaitHealth() time.Duration {
	began := time.Now()
	labtest.Check(s, netlab.AwaitPairs(labtest.Context(s), s.pairs()))
	recovery := time.Since(began)
	for _, r := range s.routers {
		var complaint error
		asked := time.Now()
		labtest.Eventually(s, "router "+r.Name+" to agree with itself", func() error {
			labtest.Check(s, r.checkLog())
			err := s.check(r)
			if err != nil {
				complaint = err
				time.Sleep(checkInterval)
			}
			return err
		})
		if waited := time.Since(asked); waited > notablySlow {
			s.note("  %s took %v over: %v", r.Name, waited.Round(time.Second), complaint)
		}
	}
	// Stale routes may have carried the traffic before.
	labtest.Check(s, netlab.AwaitPairs(labtest.Context(s), s.pairs()))
	return recovery
}

func (s *soak) check(r *router) error {
	// Reading everything is dear, so it waits for what is slowest to settle.
	state, err := r.Client().Read(labtest.Context(s), "/routing/state", "/routing/plugins", sessions)
	if err = cmp.Or(err, r.checkPlugins(state)); err != nil {
		return err
	}
	state, err = r.Client().Read(labtest.Context(s), mirrored...)
	if err != nil {
		return err
	}
	wanted, err := ribView(state)
	if err = cmp.Or(err, s.checkWithdrawals(state), r.mirror.matches(state)); err != nil {
		return err
	}
	return compare("the RIB", wanted, "the kernel", s.kernelView(r))
}

func (r *router) checkPlugins(state *client.Tree) error {
	if protocol := state.Text("routing/state/protocol"); protocol != r.domain.protocol || !state.Bool("routing/state/ready") {
		return fmt.Errorf("it is to be ready under %s, and has %s", r.domain.protocol, protocol)
	}
	for _, session := range state.All(sessions) {
		if session.Value != "ESTABLISHED" {
			return fmt.Errorf("a BGP session is %v", session.Value)
		}
	}
	running := r.Processes()
	for _, name := range r.plugins() {
		plugin := state.At("routing/plugins/plugin[name=" + name + "]/state")
		if pid := int(plugin.Uint("pid")); !plugin.Bool("synchronized") || !slices.Contains(running, pid) || stopped(pid) {
			return fmt.Errorf("plugin %s is at fault: %v", name, leaves(plugin))
		}
	}
	if len(running) != 1+len(r.plugins()) {
		return fmt.Errorf("the processes %v are to be the daemon and %v", running, r.plugins())
	}
	return nil
}

var stoppedState = regexp.MustCompile(`(?m)^State:\s+T`)

func stopped(pid int) bool {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	return stoppedState.Match(status)
}

func (s *soak) checkWithdrawals(state *client.Tree) error {
	i := slices.IndexFunc(s.routers, func(r *router) bool {
		return !r.announcing && state.At("routing/routes/route[prefix="+r.spare.String()+"]") != nil
	})
	if i >= 0 {
		return fmt.Errorf("it still has %s, which was withdrawn", s.routers[i].spare)
	}
	return nil
}

// alarming matches what no fault here may cause, even if a restart hides it.
var alarming = regexp.MustCompile(`(?m)^.*(panic|fatal error|DATA RACE|duplicate node id|does not fit|invalid effect).*$`)

func (r *router) checkLog() error {
	log, err := os.ReadFile(r.LogFile())
	if err != nil {
		return err
	}
	line := alarming.Find(log[r.logRead:])
	if r.logRead = len(log); line != nil {
		return fmt.Errorf("router %s logged: %s", r.Name, line)
	}
	if !r.Daemon().Running() {
		return errors.Join(fmt.Errorf("the daemon of %s has ended", r.Name), r.Daemon().Wait())
	}
	return nil
}
