//go:build linux

package e2e

import (
	"slices"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/northbound/client"
)

func reportPercentiles(b *testing.B, times []time.Duration) {
	slices.Sort(times)
	b.ReportMetric(times[len(times)/2].Seconds()*1000, "ms-p50")
	b.ReportMetric(times[len(times)*99/100].Seconds()*1000, "ms-p99")
}

// BenchmarkKernelToSubscribers times from just before the netlink request that
// changes a link's MTU, until each of 100 connections has the new value.
func BenchmarkKernelToSubscribers(b *testing.B) {
	const subscribers, changes = 100, 500
	lab := labtest.Start(b, "line:2", labtest.Options{Protocol: "dsdv"})
	lab.AwaitAllPairs()
	node, port := lab.Node("1"), lab.Port("1", "2").Name
	path, err := client.ParsePath("/interfaces/interface[name=" + port + "]/state/mtu")
	labtest.Check(b, err)
	list := &gnmi.SubscriptionList{UpdatesOnly: true, Subscription: []*gnmi.Subscription{{Path: path, Mode: gnmi.SubscriptionMode_ON_CHANGE}}}
	arrivals := make(chan time.Time, subscribers)
	for range subscribers {
		c, err := client.Dial(client.Node{Target: node.Target()})
		labtest.Check(b, err)
		defer c.Close()
		stream, err := c.GNMI.Subscribe(b.Context())
		labtest.Check(b, err)
		labtest.Check(b, stream.Send(&gnmi.SubscribeRequest{Request: &gnmi.SubscribeRequest_Subscribe{Subscribe: list}}))
		_, err = stream.Recv()
		labtest.Check(b, err)
		go func() {
			for _, err := stream.Recv(); err == nil; _, err = stream.Recv() {
				arrivals <- time.Now()
			}
		}()
	}
	link, err := node.Netlink().LinkByName(port)
	labtest.Check(b, err)
	var delays []time.Duration
	for b.Loop() {
		for i := range changes {
			time.Sleep(10 * time.Millisecond)
			changed := time.Now()
			labtest.Check(b, node.Netlink().LinkSetMTU(link, 1400+i%2))
			for range subscribers {
				delays = append(delays, (<-arrivals).Sub(changed))
			}
		}
	}
	reportPercentiles(b, delays)
}

// BenchmarkOneLeafSet times a Set to a routing daemon, stored and applied.
func BenchmarkOneLeafSet(b *testing.B) {
	lab := labtest.Start(b, "line:2", labtest.Options{Protocol: "dsdv"})
	lab.AwaitAllPairs()
	var times []time.Duration
	for b.Loop() {
		for i := range 500 {
			started := time.Now()
			lab.Node("1").Set("/routing/config/grace-time", 100+i)
			times = append(times, time.Since(started))
		}
	}
	reportPercentiles(b, times)
}
