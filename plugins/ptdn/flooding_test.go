package ptdn

import (
	"testing"
	"time"

	"github.com/weftnos/weft/plugins/ptdn/internal/database"
	"github.com/weftnos/weft/plugins/ptdn/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

func TestASilentNeighborIsNotOwedRecordsThatHaveExpired(t *testing.T) {
	p := new(protocol)
	p.Handle(0, sdk.Start{Node: 1}, new(sdk.Effects))
	p.Handle(0, sdk.InterfaceUp{Interface: sdk.Interface{Index: 1, MaxPayload: 1200}}, new(sdk.Effects))
	p.Handle(0, sdk.NeighborUp{Neighbor: sdk.Neighbor{Interface: 1}, Node: 2}, new(sdk.Effects))
	p.store(wire.Record{Origin: 2, Lifetime: time.Hour})
	for origin := range sdk.NodeID(5 * database.MaxRecords) {
		p.store(wire.Record{Origin: 3 + origin, Lifetime: time.Millisecond})
		if origin%1000 == 0 {
			p.now += time.Second
			p.expireRecords()
		}
	}
	if owed := p.adjacencies.all[0].stream.records; len(owed.order) > maxOwed || !owed.wanted[2] {
		t.Errorf("%d records are owed; the living one among them: %t", len(owed.order), owed.wanted[2])
	}
}
