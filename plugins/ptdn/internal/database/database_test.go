package database_test

import (
	"math"
	"testing"
	"time"

	"github.com/weftnos/weft/plugins/ptdn/internal/database"
	"github.com/weftnos/weft/plugins/ptdn/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

func record(origin sdk.NodeID, revision uint32, neighbors ...sdk.NodeID) wire.Record {
	r := wire.Record{Origin: origin, Revision: revision, Lifetime: time.Minute}
	for _, neighbor := range neighbors {
		r.Links = append(r.Links, wire.Link{Neighbor: neighbor, Cost: uint32(origin), Ranked: 1})
	}
	return r
}

func TestNewerRecordsWinAcrossTheWrap(t *testing.T) {
	renewed := record(2, 0)
	renewed.Refresh = 1
	d := database.New(1)
	for i, step := range []struct {
		record wire.Record
		want   database.Outcome
	}{
		{record(2, math.MaxUint32), database.Changed},
		{record(2, math.MaxUint32), database.Same},
		{record(2, 0), database.Changed},
		{record(2, math.MaxUint32), database.Older},
		{renewed, database.Renewed},
		{record(2, 0), database.Older},
	} {
		if got := d.Offer(0, step.record); got != step.want {
			t.Errorf("step %d gives outcome %d, want %d", i, got, step.want)
		}
	}
}

func TestTwoContentsOfOneRevisionResolveAlikeInAnyOrder(t *testing.T) {
	one, other := database.New(1), database.New(1)
	one.Offer(0, record(2, 5, 3))
	one.Offer(0, record(2, 5, 4))
	other.Offer(0, record(2, 5, 4))
	other.Offer(0, record(2, 5, 3))
	if one.Get(2).Links[0] != other.Get(2).Links[0] {
		t.Error("the databases differ")
	}
}

func TestDomainHasOnlyLinksThatBothEndsReport(t *testing.T) {
	d := database.New(1)
	d.Offer(0, record(1, 0, 2, 3))
	d.Offer(0, record(2, 0, 1))
	d.Offer(0, record(3, 0))
	domain := d.Domain()
	if len(domain.Nodes) != 2 || len(domain.Links) != 1 || domain.Links[0].Cost != 2 || domain.Whole {
		t.Errorf("domain is %+v", domain)
	}
	d.Offer(0, record(9, 0))
	if d.Domain().Digest != domain.Digest {
		t.Error("an unreachable node changed the digest")
	}
	d.Offer(0, record(2, 2, 1))
	if d.Domain().Digest == domain.Digest {
		t.Error("a new revision kept the digest")
	}
}

func TestFullDatabaseKeepsRoomForItsOwnRecordAndAgesOut(t *testing.T) {
	d := database.New(0)
	for origin := sdk.NodeID(1); origin < database.MaxRecords; origin++ {
		d.Offer(0, record(origin, 0))
	}
	if d.Offer(0, record(database.MaxRecords, 0)) != database.Refused {
		t.Error("a record beyond the limit was taken")
	}
	if d.Offer(time.Second, record(0, 0)) != database.Changed {
		t.Error("the node's own record was not taken")
	}
	if expired := d.Expire(time.Minute); expired != database.MaxRecords-1 || d.Deadline() != time.Minute+time.Second {
		t.Errorf("%d expired, and the next is due at %v", expired, d.Deadline())
	}
}
