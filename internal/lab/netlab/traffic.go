//go:build linux

package netlab

import (
	"context"
	"fmt"
	"sync"
	"time"
)

// Traffic is a stream of probes for each of some pairs.
type Traffic struct {
	pairs  []Pair
	probes []*Probe
}

// StartTraffic starts the streams, which run until [Traffic.Stop]. They are
// spread evenly over the interval, so that together they notice a short outage.
func StartTraffic(pairs []Pair, interval time.Duration) (*Traffic, error) {
	t := &Traffic{pairs: pairs}
	began := time.Now()
	for i, pair := range pairs {
		time.Sleep(time.Until(began.Add(interval * time.Duration(i) / time.Duration(len(pairs)))))
		probe, err := StartProbe(pair.From, pair.To, ProbeOptions{Addr: pair.Addr, Interval: interval})
		if err != nil {
			t.Stop()
			return nil, err
		}
		t.probes = append(t.probes, probe)
	}
	return t, nil
}

// Await is [Probe.Await] for every stream.
func (t *Traffic) Await(ctx context.Context, count int) error {
	var firsts []int
	for _, probe := range t.probes {
		firsts = append(firsts, probe.Result().Sent)
	}
	for i, probe := range t.probes {
		if err := probe.awaitSince(ctx, firsts[i], count); err != nil {
			return fmt.Errorf("%s: %w", t.pairs[i], err)
		}
	}
	return nil
}

// Stop ends the streams. It returns their sum, and a line for each that lost packets.
func (t *Traffic) Stop() (total ProbeResult, losses []string) {
	var stopping sync.WaitGroup
	for _, probe := range t.probes {
		stopping.Go(func() { probe.Stop() })
	}
	stopping.Wait()
	for i, probe := range t.probes {
		result := probe.Result()
		total.Sent += result.Sent
		total.Received += result.Received
		total.Lost += result.Lost
		total.Duplicates += result.Duplicates
		total.LongestGap = max(total.LongestGap, result.LongestGap)
		if result.Lost > 0 {
			losses = append(losses, fmt.Sprintf("%s: %s", t.pairs[i], result))
		}
	}
	return total, losses
}
