//go:build linux

package e2e

import (
	"bufio"
	"compress/gzip"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/lab/peers"
	"github.com/weftnos/weft/internal/testenv"
)

// fullTableLab has the border watch its gateway from the start, so that BFD is
// up before the first UPDATE.
const fullTableLab = `
nodes:
  sender: {host: true}
  weft:
    flags: --bfd 100ms --bgp-as 4200000002 --bgp-peer 100.64.1.1,as=4200000001,import=all,export=all
    config:
      network-instances:
        network-instance:
          - name: default
            protocols:
              protocol:
                - identifier: STATIC
                  name: watch
                  static-routes:
                    static:
                      - prefix: 100.64.9.0/24
                        next-hops:
                          next-hop: [{index: sender, config: {next-hop: 100.64.1.1}, enable-bfd: {config: {enabled: true}}}]
  frr: {host: true}
  bird: {host: true}
links:
  - {from: sender, to: weft, interfaces: [eth0, eth0], addresses: [100.64.1.1/24, 100.64.1.2/24]}
  - {from: sender, to: frr, addresses: [100.64.2.1/24, 100.64.2.2/24]}
  - {from: sender, to: bird, addresses: [100.64.3.1/24, 100.64.3.2/24]}
`

// BenchmarkFullTable has one BIRD send an Internet table to each suite in turn.
// The time is from the TCP connection to the last route in the kernel, and the
// memory is the most that the suite's processes had resident until then.
func BenchmarkFullTable(b *testing.B) {
	table := readFullTable(b)
	lab := labtest.New(b, labtest.Load(b, fullTableLab), labtest.Options{Protocol: "dsdv"})
	sender := startSender(b, lab.Node("sender"), table)
	receive := func(b *testing.B, name string) {
		node := lab.Node(name)
		before := kernelPrefixes(b, node)
		sender.Ask("enable to_" + name)
		labtest.Await(b, "the connection", func() bool { return bgpConnection.MatchString(procNet(b, node, "tcp")) })
		b.ReportMetric(timeToKernel(b, node, before, len(table)).Seconds(), "s-to-kernel")
		var peak, busy float64
		for _, pid := range node.Processes() {
			peak += statusBytes(pid, "VmHWM")
			busy += cpuSeconds(pid)
		}
		b.ReportMetric(busy, "cpu-s")
		b.ReportMetric(peak/1e6, "resident-MB")
		b.ReportMetric(peak/float64(len(table)), "bytes/prefix")
	}
	b.Run("weft", func(b *testing.B) {
		const session = "interfaces/interface/peers/peer/state"
		weft := lab.Node("weft")
		bfd := func(leaf string) (value string) {
			for _, state := range weft.Read("/bfd").All(session) {
				value = state.Text(leaf)
			}
			return value
		}
		weft.StartDaemon()
		defer weft.StopDaemon()
		labtest.Await(b, "BFD", func() bool { return bfd("session-state") == "UP" })
		receive(b, "weft")
		failures, err := strconv.ParseFloat(bfd("failure-transitions"), 64)
		labtest.Check(b, err)
		b.ReportMetric(failures, "bfd-failures")
	})
	b.Run("frr", func(b *testing.B) {
		peers.Start(b, lab.Node("frr"), peers.FRR{"bgpd": "router bgp 4200000002\n no bgp ebgp-requires-policy\n neighbor 100.64.2.1 remote-as 4200000001\n"})
		receive(b, "frr")
	})
	b.Run("bird", func(b *testing.B) {
		peers.Start(b, lab.Node("bird"), peers.BIRD(`router id 100.64.3.2; protocol device {} protocol kernel { ipv4 { export all; }; }
			protocol bgp { local as 4200000002; neighbor 100.64.3.1 as 4200000001; ipv4 { import all; export none; }; }`))
		receive(b, "bird")
	})
}

// BenchmarkFullTableCore is the daemon's share: from a plugin's stream to the kernel.
func BenchmarkFullTableCore(b *testing.B) {
	table, dir := readFullTable(b), labtest.TempDir(b)
	var list strings.Builder
	for _, route := range table {
		fmt.Fprintln(&list, route.prefix)
	}
	file := filepath.Join(dir, "prefixes")
	labtest.Check(b, os.WriteFile(file, []byte(list.String()), 0o644))
	labtest.Run(b, labtest.Command(b, "go", "build", "-o", dir, "./testdata/weft-feed")).Must(b)
	node := labtest.Start(b, `
nodes: {weft: {}, gateway: {host: true}}
links: [{from: weft, to: gateway, interfaces: [eth0, eth0], addresses: [100.64.1.2/24, 100.64.1.1/24]}]
`, labtest.Options{Protocol: "feed", Flags: []string{"--plugin-dir", dir}}).Node("weft")
	node.AwaitPlugin("feed", 0)
	node.AwaitLeaf("/interfaces/interface[name=eth0]/state/oper-status", "UP")
	pid := node.Daemon().Pid
	routes, memory := kernelPrefixes(b, node), statusBytes(pid, "VmRSS")
	node.Weft("action", "feed", "load", "file="+file, "gateway=100.64.1.1")
	b.ReportMetric(timeToKernel(b, node, routes, len(table)).Seconds(), "s-to-kernel")
	b.ReportMetric(cpuSeconds(pid), "cpu-s")
	b.ReportMetric((statusBytes(pid, "VmHWM")-memory)/float64(len(table)), "bytes/prefix")
}

type originated struct {
	prefix netip.Prefix
	as     string
}

// readFullTable returns the IPv4 prefixes that every suite will route, or one in
// WEFT_TABLE_SAMPLE of them.
func readFullTable(b *testing.B) (table []originated) {
	file, err := os.Open(testenv.Data(b, "bgp", "prefixes-2015.tsv.gz"))
	labtest.Check(b, err)
	defer file.Close()
	unpacked, err := gzip.NewReader(file)
	labtest.Check(b, err)
	sample, _ := strconv.Atoi(os.Getenv("WEFT_TABLE_SAMPLE"))
	lines := bufio.NewScanner(unpacked)
	for i := 0; lines.Scan(); i++ {
		text, as, _ := strings.Cut(lines.Text(), "\t")
		prefix, _ := netip.ParsePrefix(text)
		if address := prefix.Addr(); i%max(sample, 1) == 0 && address.Is4() && address.IsGlobalUnicast() &&
			!address.IsPrivate() && address.As4()[0] > 0 && address.As4()[0] < 224 {
			table = append(table, originated{prefix, as})
		}
	}
	labtest.Check(b, lines.Err())
	return table
}

func startSender(b *testing.B, node *labtest.Node, table []originated) *peers.Peer {
	var config strings.Builder
	config.WriteString(`router id 100.64.1.1; protocol device {}
		protocol bfd { interface "*" { interval 100 ms; multiplier 3; }; neighbor 100.64.1.2; }`)
	for i, name := range []string{"weft", "frr", "bird"} {
		fmt.Fprintf(&config, `protocol bgp to_%s { disabled; local as 4200000001; neighbor 100.64.%d.2 as 4200000002;
			connect delay time 1; ipv4 { import none; export all; }; }`, name, i+1)
	}
	config.WriteString("protocol static { ipv4;\n")
	for _, route := range table {
		fmt.Fprintf(&config, "route %v blackhole { bgp_path.prepend(%s); };\n", route.prefix, route.as)
	}
	sender := peers.Start(b, node, peers.BIRD(config.String()+"}"))
	sender.AwaitAnswer("show route count table master4", fmt.Sprint(len(table), " of"))
	return sender
}

// timeToKernel counts more often as the end nears, since each count walks the table.
func timeToKernel(b *testing.B, node *labtest.Node, before, added int) time.Duration {
	began := time.Now()
	for {
		asked := time.Since(began)
		missing := before + added - kernelPrefixes(b, node)
		if missing <= 0 {
			return asked
		}
		if asked > 2*labtest.Patience {
			b.Fatalf("%d of %d routes never reached the kernel", missing, added)
		}
		atThisPace := asked * time.Duration(missing) / time.Duration(max(added-missing, 1))
		time.Sleep(min(time.Second, 50*time.Millisecond+atThisPace/2))
	}
}

var (
	mainPrefixes  = regexp.MustCompile(`(?s)Main:.*?Prefixes:\s+(\d+)`)
	bgpConnection = regexp.MustCompile(`:00B3 (\w+:\w+ )?01 `)
)

func kernelPrefixes(b *testing.B, node *labtest.Node) int {
	count, err := strconv.Atoi(mainPrefixes.FindStringSubmatch(procNet(b, node, "fib_triestat"))[1])
	labtest.Check(b, err)
	return count
}

func procNet(b *testing.B, node *labtest.Node, name string) string {
	var text []byte
	labtest.Check(b, node.Node.Do(func() (err error) {
		text, err = os.ReadFile("/proc/thread-self/net/" + name)
		return err
	}))
	return string(text)
}

// statusBytes reads a size from a process's status.
func statusBytes(pid int, field string) (bytes float64) {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	_, rest, _ := strings.Cut(string(status), field+":")
	_, _ = fmt.Sscan(rest, &bytes)
	return bytes * 1024
}

// cpuSeconds is the processor time that a process has had.
func cpuSeconds(pid int) (seconds float64) {
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", pid))
	for _, thread := range threads {
		var nanoseconds float64
		stat, _ := os.ReadFile(thread)
		_, _ = fmt.Sscan(string(stat), &nanoseconds)
		seconds += nanoseconds / 1e9
	}
	return seconds
}
