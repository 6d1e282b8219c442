//go:build linux

package e2e

import (
	"regexp"
	"testing"

	"github.com/weftnos/weft/internal/lab/labtest"
)

// birdsWithdrawals finds, for each session, the count of withdrawals received.
var birdsWithdrawals = regexp.MustCompile(`Import withdraws: +(\d+)`)

func TestSwapAndRestartShowBGPPeersNoWithdrawal(t *testing.T) {
	t.Parallel()
	lab := labtest.Start(t, oneBorder, labtest.Options{Protocol: "dsdv"})
	border, bird := lab.Node("border"), birdBeyondOneBorder(t, lab.Node("peer"))
	lab.AwaitReach("inner", "far")
	withdrawals := func() (counts string) {
		for _, match := range birdsWithdrawals.FindAllStringSubmatch(bird.Ask("show protocols all four")+bird.Ask("show protocols all six"), -1) {
			counts += match[1] + " "
		}
		return counts
	}
	probes := []*labtest.Probe{
		lab.Probe("inner", "far", labtest.ProbeOptions{Interval: probeGap}),
		lab.Probe("far", "inner", labtest.ProbeOptions{Interval: probeGap, IPv6: true}),
	}
	border.RestartDaemon()
	awaitSweep(t, border)
	before := withdrawals()
	for _, to := range tour("swmr", "dsdv") {
		lab.Weft("swap", "--to", to)
		if after := withdrawals(); after != before {
			t.Errorf("in the swap to %s the withdrawals went from %sto %s", to, before, after)
		}
	}
	for _, probe := range probes {
		probe.Await(20)
		if result := probe.Stop(); result.Lost > 0 {
			t.Error(result)
		}
	}

	lab.Cut("inner", "border", labtest.Carrier)
	labtest.Await(t, "a real withdrawal to be counted", func() bool { return withdrawals() != before })
}
