package link

import (
	"errors"
	"net"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/core/internal/nettest"
)

func TestARefusedSenderGetsAnError(t *testing.T) {
	nettest.Isolate(t, func(here *nettest.Namespace) {
		nettest.Check(t, errors.Join(new(Sysctls).Router(), AddLoopback(own...)))
		caught := make(chan Missed, 16)
		trap := NewTrap(func(m Missed) { caught <- m })
		defer trap.Close()
		_, err := trap.Index()
		nettest.Check(t, err)
		for i, target := range []string{"10.255.0.2", "fd77::2"} {
			here.IP("route add %s dev %s", target, TrapName)
			failed := make(chan error)
			go func() {
				_, err := net.DialTimeout("tcp", net.JoinHostPort(target, "80"), 15*time.Second)
				failed <- err
			}()
			missed := next(t, caught)
			if missed.Source != own[i] || missed.Destination.String() != target {
				t.Errorf("caught %s to %s", missed.Source, missed.Destination)
			}
			// An error that arrives while connect holds the socket ends nothing, so retries are refused too.
			for waiting := true; waiting; {
				nettest.Check(t, trap.Refuse(missed, own[i]))
				select {
				case missed = <-caught:
				case err = <-failed:
					waiting = false
				}
			}
			if !errors.Is(err, unix.EHOSTUNREACH) {
				t.Errorf("connecting to %s: %v", target, err)
			}
		}
	})
}

func TestRefusalsAreRateLimited(t *testing.T) {
	trap, start := NewTrap(nil), time.Now()
	allowed := func(now time.Time) (count int) {
		for count < 1000 && trap.mayRefuse(now) {
			count++
		}
		return count
	}
	if burst, later := allowed(start), allowed(start.Add(100*time.Millisecond)); burst != 50 || later != 10 {
		t.Errorf("%d at once and %d after 100 ms", burst, later)
	}
}

func FuzzMissed(f *testing.F) {
	for _, addr := range own {
		packet := unreachable(Missed{Source: addr, Packet: make([]byte, 2000)}, addr)
		f.Add(packet)
		request := append([]byte{}, packet...)
		request[6], request[9] = 0, unix.IPPROTO_UDP
		f.Add(request)
	}
	f.Fuzz(func(t *testing.T, packet []byte) {
		missed, ok := parseMissed(packet)
		if !ok || !deservesError(missed) {
			return
		}
		answer, ok := parseMissed(unreachable(missed, missed.Destination))
		if !ok || answer.Destination != missed.Source || len(answer.Packet) > maxError6 || deservesError(answer) {
			t.Errorf("bad answer % x", answer.Packet)
		}
	})
}
