//go:build linux

package versus

import (
	"fmt"
	"strings"
	"time"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/lab/peers"
)

// contender is one of Weft's protocols, or a peer with the settings that show
// it at its best.
type contender struct {
	name string
	// suite is nil for Weft. A bfd of 0 means none.
	suite func(node *labtest.Node, bfd time.Duration) peers.Suite
	// rest outlasts the hold-downs that a change in the topology starts.
	rest time.Duration
	// daemon is the path of weftd, if not the usual one.
	daemon string
}

var (
	ptdn = contender{name: "ptdn", rest: time.Second}
	dsdv = contender{name: "dsdv", rest: time.Second}

	contenders = []contender{
		ptdn, dsdv,
		{name: "ospf", suite: frrOSPF, rest: 2 * time.Second},
		{name: "isis", suite: frrISIS, rest: 2 * time.Second},
		{name: "bird", suite: birdOSPF, rest: 6 * time.Second},
		{name: "babeld", suite: babeld, rest: time.Second},
	}
)

func (c contender) isWeft() bool { return c.suite == nil }

// onPorts repeats some of FRR's settings for each of a node's links.
func onPorts(node *labtest.Node, settings string) string {
	var config strings.Builder
	for _, port := range node.Ports {
		fmt.Fprintf(&config, "interface %s%sexit\n", port.Name, settings)
	}
	return config.String()
}

func frrBFD(interval time.Duration) string {
	return fmt.Sprintf(`bfd
 profile fast
  receive-interval %[1]d
  transmit-interval %[1]d
  detect-multiplier 3
`, interval.Milliseconds())
}

func frrOSPF(node *labtest.Node, bfd time.Duration) peers.Suite {
	suite, link := peers.FRR{}, `
 ip ospf area 0
 ip ospf network point-to-point
 ip ospf hello-interval 1
 ip ospf dead-interval 4
`
	if bfd > 0 {
		suite["bfdd"] = frrBFD(bfd)
		link += " ip ospf bfd\n ip ospf bfd profile fast\n"
	}
	suite["ospfd"] = onPorts(node, link) + fmt.Sprintf(`interface lo
 ip ospf area 0
exit
router ospf
 ospf router-id %s
 timers throttle spf 0 10 50
 timers throttle lsa all 0
 timers lsa min-arrival 0
`, node.IPv4())
	return suite
}

func frrISIS(node *labtest.Node, bfd time.Duration) peers.Suite {
	suite, link := peers.FRR{}, `
 ip router isis 1
 isis circuit-type level-2-only
 isis network point-to-point
 isis hello-interval 1
 isis hello-multiplier 4
 no isis hello padding
 isis fast-reroute lfa
`
	if bfd > 0 {
		suite["bfdd"] = frrBFD(bfd)
		link += " isis bfd\n isis bfd profile fast\n"
	}
	suite["isisd"] = fmt.Sprintf(`router isis 1
 lsp-gen-interval 1
 is-type level-2-only
 net 49.0001.0000.0000.%04d.00
 spf-delay-ietf init-delay 0 short-delay 10 long-delay 50 holddown 100 time-to-learn 50
exit
interface lo
 ip router isis 1
 isis passive
exit
`, node.ID) + onPorts(node, link)
	return suite
}

// calmISIS backs off its computations. Without that, a large network on few
// CPUs does not converge.
var calmISIS = contender{name: "isis", rest: 6 * time.Second, suite: func(node *labtest.Node, bfd time.Duration) peers.Suite {
	suite := frrISIS(node, bfd).(peers.FRR)
	suite["isisd"] += "router isis 1\n spf-delay-ietf init-delay 0 short-delay 200 long-delay 4000 holddown 5000 time-to-learn 500\n"
	return suite
}}

func birdOSPF(node *labtest.Node, bfd time.Duration) peers.Suite {
	config := fmt.Sprintf(`router id %s;
protocol device {}
protocol kernel { ipv4 { export all; }; }
protocol ospf v2 {
	area 0 {
		interface "lo" { stub yes; };
		interface "eth*" { type ptp; hello 1; dead 4; bfd %s; };
	};
}
`, node.IPv4(), map[bool]string{false: "no", true: "yes"}[bfd > 0])
	if bfd > 0 {
		config += fmt.Sprintf(`protocol bfd { interface "eth*" { interval %d ms; multiplier 3; }; }`, bfd.Milliseconds())
	}
	return peers.BIRD(config)
}

// babeld has no BFD. With its smoothing of metrics, it would shun a mended link for 45 s.
func babeld(node *labtest.Node, _ time.Duration) peers.Suite {
	config := fmt.Sprintf(`link-detect true
smoothing-half-life 0
default type wired hello-interval 3
redistribute local ip %s/32 allow
redistribute local deny
`, node.IPv4())
	for _, port := range node.Ports {
		config += "interface " + port.Name + "\n"
	}
	return peers.Babeld(config)
}
