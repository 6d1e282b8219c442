package host

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/sdk/contract"
	"github.com/weftnos/weft/plugins/sdk/plugin"
)

// TestMain lets the test binary double as a plugin, whose file name chooses how
// it behaves, and as a daemon.
func TestMain(m *testing.M) {
	switch {
	case os.Getenv(contract.CookieKey) != "":
		servePuppet(strings.TrimPrefix(filepath.Base(os.Args[0]), binaryPrefix))
	case os.Getenv(daemonKey) != "":
		actAsDaemon(os.Getenv(daemonKey))
	default:
		m.Run()
	}
}

func servePuppet(name string) {
	self, _ := os.Stat("/proc/self/exe")
	p := sdk.Plugin{
		// Appending to the binary makes a new version.
		Info: sdk.Info{Name: name, Version: fmt.Sprint(self.Size())},
		New:  func() sdk.Protocol { return &puppet{} },
		Validate: func(config []byte) error {
			if bytes.Contains(config, []byte("explosive")) {
				panic("a faulty check")
			}
			if bytes.Contains(config, []byte("wrong")) || string(config) == "not for "+fmt.Sprint(self.Size()) {
				return errors.New("that will not do")
			}
			return nil
		},
	}
	switch name {
	case "chatty":
		fmt.Println("hello from init")
	case "future":
		fmt.Printf("1|%d|unix|/nowhere|grpc|\n", contract.Version+1)
		time.Sleep(time.Minute)
	case "stillborn":
		panic("no way to start")
	case "misnamed":
		p.Name = "other"
	case "binder":
		p.Capabilities = []string{"CAP_NET_BIND_SERVICE"}
	case "greedy":
		p.Capabilities = []string{"CAP_SYS_ADMIN"}
	case "active":
		p.New = func() sdk.Protocol { return &activePuppet{} }
	case "loud":
		fmt.Fprintln(os.Stderr, "loud ran")
	}
	plugin.Serve(p)
}

// puppet does what actions tell it to, and then answers them.
type puppet struct {
	leaves, reports, counted int
	reportCost               time.Duration
}

func nthPrefix(n int) netip.Prefix {
	return netip.PrefixFrom(netip.AddrFrom4([4]byte{10, byte(n >> 16), byte(n >> 8), byte(n)}), 32)
}

func spin(d time.Duration) {
	for began := time.Now(); time.Since(began) < d; {
		continue
	}
}

func (p *puppet) Handle(now time.Duration, event sdk.Event, out *sdk.Effects) {
	switch event := event.(type) {
	case sdk.Configure:
		out.Add(sdk.ActionResult{Output: event.Config})
	case sdk.Timer:
		out.Add(sdk.SetTimer{ID: event.ID, At: now + time.Second})
	case sdk.Packet, sdk.DomainRoute:
		p.counted++
	case sdk.DeviceOpened:
		text, _ := io.ReadAll(event.File)
		out.Add(sdk.ActionResult{Output: text, Error: event.Error})
	case sdk.Stop:
		out.Add(sdk.Send{Payload: fmt.Append(nil, "goodbye, restarting=", event.Restarting)})
	case sdk.Action:
		n, _ := strconv.Atoi(string(event.Input))
		answer := p.act(event.Name, n, out)
		out.Add(sdk.ActionResult{Output: fmt.Append(nil, answer)})
	}
}

func (p *puppet) act(name string, n int, out *sdk.Effects) any {
	switch name {
	case "panic":
		panic("on request")
	case "sleep":
		time.Sleep(time.Duration(n))
	case "spin":
		spin(time.Duration(n))
	case "print":
		fmt.Println("to stdout")
		fmt.Fprintln(os.Stderr, "to stderr")
		out.Logf(slog.LevelInfo, "as an effect")
	case "describe-process":
		status, _ := os.ReadFile("/proc/self/status")
		input, _ := os.Readlink("/proc/self/fd/0")
		return fmt.Sprintf("%sStdin:\t%s\n%s\n", status, input, strings.Join(os.Environ(), "\n"))
	case "counted":
		return p.counted
	case "reports":
		return p.reports
	case "leaves":
		p.leaves = n
	case "report-cost":
		p.reportCost = time.Duration(n)
	case "invalid":
		out.Add(sdk.Save{Data: make([]byte, maxSaved+1)})
	case "announce":
		for i := range n {
			out.Add(sdk.Announce{Prefix: nthPrefix(i)})
		}
	case "log":
		for range n {
			out.Logf(slog.LevelInfo, "again")
		}
	}
	return "done"
}

func (p *puppet) Report(state sdk.Report) {
	p.reports++
	for began := processorTime(); processorTime()-began < p.reportCost; {
		continue
	}
	for i := range p.leaves {
		state.At("puppet").Set(fmt.Sprint("leaf", i), i)
	}
}

func processorTime() time.Duration {
	var used unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &used)
	return time.Duration(used.Nano())
}

// activePuppet always has more to say. Each wake sets a
// timer numbered by the wakes so far, for the time of the wake.
type activePuppet struct {
	puppet
	wake  func()
	wakes sdk.TimerID
}

func (p *activePuppet) Attach(wake func()) {
	p.wake = wake
	wake() // This one must not be lost for coming before Start.
}

func (p *activePuppet) Handle(now time.Duration, event sdk.Event, out *sdk.Effects) {
	if event == (sdk.Wake{}) {
		p.wakes++
		go p.wake()
		out.Add(sdk.SetTimer{ID: p.wakes, At: now})
	}
	if action, ok := event.(sdk.Action); ok && action.Name == "wakes" {
		out.Add(sdk.ActionResult{Output: fmt.Append(nil, p.wakes)})
	}
}
