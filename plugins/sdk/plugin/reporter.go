package plugin

import (
	"time"

	"github.com/weftnos/weft/internal/plugin/codec"
	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/sdk/contract"
)

// reportSettle lets a burst of events end before it is reported.
const reportSettle = 5 * time.Millisecond

// reporter decides when to call Report, and finds what changed.
type reporter struct {
	protocol  sdk.Protocol
	published sdk.Leaves
	pace      pace
	due       *time.Timer
	// dueAt is zero while no report is owed.
	dueAt time.Time
}

func newReporter(protocol sdk.Protocol) *reporter {
	due := time.NewTimer(time.Hour)
	due.Stop()
	return &reporter{protocol: protocol, due: due}
}

// touch notes that the state may have changed.
func (r *reporter) touch(routine bool) {
	now := time.Now()
	wait := max(reportSettle, r.pace.wait(now, routine))
	if at := now.Add(wait); r.dueAt.IsZero() || at.Before(r.dueAt) {
		r.dueAt = at
		r.due.Reset(wait)
	}
}

// report returns the change since the last call, or nil for none. The first
// report is never nil, as it replaces a predecessor's state.
func (r *reporter) report() *contract.StateChange {
	began, cpuBefore := time.Now(), cpuTime()
	leaves := make(sdk.Leaves, len(r.published))
	r.protocol.Report(leaves.Root())
	change := codec.Diff(r.published, leaves)
	elapsed := time.Since(began)
	r.pace.reported(time.Now(), min(elapsed, cpuTime()-cpuBefore), elapsed)

	first := r.published == nil
	r.published, r.dueAt = leaves, time.Time{}
	if !first && len(change.Updates)+len(change.Deletes) == 0 {
		return nil
	}
	return change
}
