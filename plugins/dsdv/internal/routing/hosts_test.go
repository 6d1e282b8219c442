package routing

import (
	"testing"

	"github.com/weftnos/weft/plugins/dsdv/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

var camera = sdk.MAC{2, 0, 0, 9, 9, 9}

func hostEntry(node sdk.NodeID, sequence wire.Sequence) wire.Entry {
	return wire.Entry{MAC: camera, Node: node, Sequence: sequence, Host: true}
}

func (f *fixture) wantHostSaid(node sdk.NodeID, sequence wire.Sequence) {
	f.Helper()
	f.pass(moment)
	if got := f.hostSaid; got.Node != node || got.MAC != camera || got.Sequence != sequence {
		f.Fatalf("advertised %+v, want the camera with number %d", got, sequence)
	}
}

func TestHostThatMovesHereOutbidsItsLastNode(t *testing.T) {
	f := routed(t)
	f.hear(left, hostEntry(far, 6))
	f.wantHostSaid(far, 6)
	f.handle(sdk.Wake{}, func() { f.machine.Attach(camera) })
	f.wantHostSaid(self, 8)
	f.handle(sdk.Wake{}, func() { f.machine.Detach(camera) })
	f.wantHostSaid(self, 9)
}

func TestHostThatMovesAwayIsFollowed(t *testing.T) {
	f := routed(t)
	f.handle(sdk.Wake{}, func() { f.machine.Attach(camera) })
	f.hear(left, hostEntry(far, 2))
	f.handle(sdk.Wake{}, func() { f.machine.Detach(camera) })
	f.wantHostSaid(far, 2)
	if _, known := f.machine.View().Hosts[camera]; !known {
		t.Error("the view lacks the host")
	}
}

func TestLocalHostOutbidsAWithdrawal(t *testing.T) {
	f := routed(t)
	f.handle(sdk.Wake{}, func() { f.machine.Attach(camera) })
	f.hear(left, hostEntry(far, 7))
	f.wantHostSaid(self, 8)
}

func TestHostOfAnEarlierLifeIsWithdrawn(t *testing.T) {
	f := routed(t)
	f.hear(left, hostEntry(self, 4))
	f.wantHostSaid(self, 5)
}

func TestHostsOfALostNodeAreForgotten(t *testing.T) {
	f := routed(t)
	f.hear(left, hostEntry(far, 6))
	f.pass(6 * f.machine.config.Hold)
	if left := len(f.machine.hosts.list); left != 0 {
		t.Errorf("%d hosts are left", left)
	}
}
