//go:build linux

package e2e

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/testenv"
)

// BenchmarkEthernetVoiceUnderLoad sends 50 voice packets a second, ten calls
// over, through a relay whose onward link is offered twice its rate in bulk.
func BenchmarkEthernetVoiceUnderLoad(b *testing.B) {
	const linkRate, expedited = 5_000_000, 46
	lab := labtest.Start(b, "line:3", ethernetOptions())
	labtest.Check(b, lab.Port("2", "3").Limit(linkRate))
	addressTAP(b, lab.Node("1"))
	target := addressTAP(b, lab.Node("3"))
	lab.Transfer("1", "3", target, 1)
	lossOf := func(probe *labtest.Probe) float64 {
		result := probe.Stop()
		return 100 * float64(result.Lost) / float64(result.Sent)
	}

	bulk := lab.Probe("1", "3", labtest.ProbeOptions{Addr: target, Size: 1250, Interval: time.Millisecond})
	bulk.Await(500)
	voice := lab.Probe("1", "3", labtest.ProbeOptions{Addr: target, Size: 172, Interval: 2 * time.Millisecond, DSCP: expedited})
	voice.Await(b.N * 5000)
	b.ReportMetric(lossOf(voice), "%voice-lost")
	b.ReportMetric(lossOf(bulk), "%bulk-lost")
}

// The links' addresses are for tinc. Nothing routes them, so it must relay too.
const addressedLine = `
nodes: {1: {}, 2: {}, 3: {}}
links:
  - {from: 1, to: 2, addresses: [192.0.2.1/30, 192.0.2.2/30]}
  - {from: 3, to: 2, addresses: [192.0.2.5/30, 192.0.2.6/30]}
`

// BenchmarkEthernetThroughput gives the median of TCP transfers over two hops,
// by turns through the data plane, tinc and the kernel's own forwarding.
func BenchmarkEthernetThroughput(b *testing.B) {
	const rounds, size = 5, 64 << 20
	lab := labtest.Start(b, addressedLine, ethernetOptions())
	lab.AwaitAllPairs()
	addressTAP(b, lab.Node("1"))
	ways := []struct {
		name   string
		target netip.Addr
		rates  []float64
	}{
		{name: "weft", target: addressTAP(b, lab.Node("3"))},
		{name: "tinc", target: startTinc(b, lab)},
		{name: "kernel", target: lab.Node("3").IPv4()},
	}
	for range b.N * rounds {
		for i := range ways {
			ways[i].rates = append(ways[i].rates, lab.Transfer("1", "3", ways[i].target, size))
		}
	}
	for _, way := range ways {
		slices.Sort(way.rates)
		b.ReportMetric(way.rates[len(way.rates)/2]/1e6, way.name+"-Mbit/s")
	}
}

// startTinc runs a switch without cipher or digest, and returns node 3's address on it.
func startTinc(b *testing.B, lab *labtest.Lab) netip.Addr {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	labtest.Check(b, err)
	private := pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})
	public := pem.EncodeToMemory(&pem.Block{Type: "RSA PUBLIC KEY", Bytes: x509.MarshalPKCS1PublicKey(&key.PublicKey)})
	host := "Cipher = none\nDigest = none\nIndirectData = yes\n" + string(public)

	for _, name := range []string{"2", "1", "3"} {
		node, dir := lab.Node(name), b.TempDir()
		files := map[string]string{
			"tinc.conf":    fmt.Sprintf("Name = n%s\nMode = switch\nInterface = tinc0\nAddressFamily = ipv4\n", name),
			"rsa_key.priv": string(private), "hosts/n1": host, "hosts/n2": host, "hosts/n3": host,
		}
		if name != "2" {
			files["tinc.conf"] += "ConnectTo = n2\n"
			files["hosts/n2"] = fmt.Sprintf("Address = %s\n%s", lab.Port("2", name).Addresses[0].Addr(), host)
		}
		labtest.Check(b, os.Mkdir(filepath.Join(dir, "hosts"), 0o700))
		for file, text := range files {
			labtest.Check(b, os.WriteFile(filepath.Join(dir, file), []byte(text), 0o600))
		}
		_, log := node.Spawn(testenv.Program(b, "tincd"), "--no-detach", "--config", dir, "--pidfile", filepath.Join(dir, "pid"))
		labtest.Await(b, "tinc to listen", func() bool {
			text, err := os.ReadFile(log)
			return err == nil && strings.Contains(string(text), "Ready")
		})
		node.Run("ip", "link", "set", "tinc0", "up", "mtu", node.Get("/dsdv/ethernet/state/mtu"))
		node.Run("ip", "address", "add", "203.0.113."+name+"/24", "dev", "tinc0")
	}

	// Until tinc has probed the path's MTU, it sends large frames over TCP.
	target := netip.MustParseAddr("203.0.113.3")
	lab.Node("1").Run("ping", "-c", "1", "-w", "60", target.String())
	labtest.Await(b, "tinc to use UDP", func() bool {
		const protocolUDP = 17
		capture, datagrams := lab.Capture("3", "2"), 0
		lab.Transfer("1", "3", target, 1<<20)
		for _, frame := range capture.Stop() {
			if packet, ok := frame.IP(); ok && packet.Protocol == protocolUDP && len(packet.Payload) > 1000 {
				datagrams++
			}
		}
		return datagrams > 500
	})
	return target
}
