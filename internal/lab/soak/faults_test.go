//go:build linux

package soak

import (
	"context"
	"slices"
	"syscall"
	"time"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/lab/netlab"
	"github.com/weftnos/weft/internal/northbound/client"
)

// A fault strikes, and returns its remedy, or nil if it needs none.
type (
	fault  func(*soak) remedy
	remedy func()
)

var faults = []fault{
	cut(netlab.Carrier), cut(netlab.Silent), flap, replug, shrinkMTU,
	signalPlugin(syscall.SIGKILL), signalPlugin(syscall.SIGSTOP),
	endDaemon(syscall.SIGKILL), endDaemon(syscall.SIGTERM), endDaemon(syscall.SIGINT), freezeDaemon,
	flushKernel, toggleSpare, drain, changeCost, changeBFD, stallSubscribers, swap,
}

func nameOf(link *netlab.Link) string { return link.A.Node.Name + "-" + link.B.Node.Name }

func cut(how netlab.Cut) fault {
	return func(s *soak) remedy {
		link := take(s, s.lab.Links)
		s.note("  %v cut of %s", how, nameOf(link))
		labtest.Check(s, s.lab.CutLink(link, how))
		return func() { labtest.Check(s, s.lab.CutLink(link, netlab.Intact)) }
	}
}

func flap(s *soak) remedy {
	link, times, longest := take(s, s.wires()), oneOf(s, 2, 5, 20), oneOf(s, time.Millisecond, 50*time.Millisecond)
	s.note("  %d flaps of %s, up to %v apart", times, nameOf(link), longest)
	for range times {
		for _, how := range []netlab.Cut{netlab.Carrier, netlab.Intact} {
			labtest.Check(s, s.lab.CutLink(link, how))
			s.pause(longest)
		}
	}
	return nil
}

func replug(s *soak) remedy {
	link := take(s, s.wires())
	s.note("  re-create %s", nameOf(link))
	labtest.Check(s, s.lab.Replug(link))
	return nil
}

func shrinkMTU(s *soak) remedy {
	link := take(s, s.wires())
	s.note("  least MTU on %s", nameOf(link))
	labtest.Check(s, s.lab.SetMTU(link, 1280))
	return func() { labtest.Check(s, s.lab.SetMTU(link, 1500)) }
}

// signalPlugin has no remedy, as that is the daemon's job.
func signalPlugin(signal syscall.Signal) fault {
	return func(s *soak) remedy {
		r := take(s, s.mortals())
		plugin := oneOf(s, r.plugins()...)
		s.note("  plugin %s of %s: %v", plugin, r.Name, signal)
		// In a swap, the plugin may not have started yet.
		if pid := r.PluginPID(plugin); pid != 0 {
			_ = syscall.Kill(pid, signal)
		}
		return nil
	}
}

func endDaemon(signal syscall.Signal) fault {
	return func(s *soak) remedy {
		r := take(s, s.mortals())
		s.note("  daemon of %s: %v", r.Name, signal)
		r.SignalDaemon(signal)
		return func() {
			labtest.Await(s, "the daemon of "+r.Name+" to end", func() bool { return !r.Daemon().Running() })
			if err := r.Daemon().Wait(); err != nil && signal != syscall.SIGKILL {
				s.Fatalf("the daemon of %s: %v", r.Name, err)
			}
			r.StartDaemon()
		}
	}
}

func freezeDaemon(s *soak) remedy {
	r := take(s, s.routers)
	s.note("  freeze the daemon of %s", r.Name)
	r.SignalDaemon(syscall.SIGSTOP)
	return func() { r.SignalDaemon(syscall.SIGCONT) }
}

// flushKernel does what a network manager does to routes that it did not make.
func flushKernel(s *soak) remedy {
	r, what := take(s, s.routers), oneOf(s, "route", "nexthop", "rule")
	s.note("  flush each %s of %s", what, r.Name)
	// It fails when the daemon puts them back as fast as they go.
	r.Try("ip", what, "flush", "protocol", weftProtocol)
	return nil
}

func toggleSpare(s *soak) remedy {
	r := take(s, s.routers)
	r.announcing = !r.announcing
	s.note("  %s announces %s: %t", r.Name, r.spare, r.announcing)
	prefixes := slices.Clone(r.Prefixes)
	if r.announcing {
		prefixes = append(prefixes, r.spare)
	}
	r.Set("/routing/config/prefixes", prefixes)
	return nil
}

func drain(s *soak) remedy {
	r := take(s, s.routers)
	s.note("  drain %s", r.Name)
	r.Set("/routing/config/drain", true)
	return func() { r.Delete("/routing/config/drain") }
}

func changeCost(s *soak) remedy {
	r := take(s, s.routers)
	port, cost := oneOf(s, r.Ports...), oneOf(s, 1, 10, 100)
	s.note("  cost %d on %s of %s", cost, port.Name, r.Name)
	r.Set("/interfaces/interface[name="+port.Name+"]/config/cost", cost)
	return nil
}

func changeBFD(s *soak) remedy {
	r, interval := take(s, s.routers), oneOf(s, 0, 200, 500)
	s.note("  BFD at %d ms on %s", interval, r.Name)
	r.Set("/routing/config/bfd-interval", interval)
	return nil
}

// stallSubscribers stops the router's mirror from reading, and adds a
// subscriber that asks for everything and never reads.
func stallSubscribers(s *soak) remedy {
	r := take(s, s.routers)
	s.note("  stall the subscribers of %s", r.Name)
	r.mirror.gate.Lock()
	ctx, cancel := context.WithCancel(s.Context())
	glutton := dial(s, r.Target())
	go func() {
		defer glutton.Close()
		_ = glutton.Watch(ctx, client.Watcher{Paths: []string{"/"}, Sample: 100 * time.Millisecond, Changed: func([]client.Change) error {
			<-ctx.Done()
			return ctx.Err()
		}})
	}()
	return func() {
		cancel()
		r.mirror.gate.Unlock()
	}
}
