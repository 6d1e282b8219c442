package plugin

import (
	"time"

	"github.com/weftnos/weft/internal/plugin/codec"
	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/sdk/contract"
)

const (
	// reportSettle lets a burst of events end before it is reported.
	reportSettle = 5 * time.Millisecond
	reportMinGap = 50 * time.Millisecond
	// reportRest is the pause after a report as a multiple of its cost, which
	// keeps reporting to 2.5% of the time.
	reportRest = 39
)

// reporter decides when to call Report, and finds what changed.
type reporter struct {
	protocol  sdk.Protocol
	published sdk.Leaves
	due       *time.Timer
	armed     bool
	notBefore time.Time
}

func newReporter(protocol sdk.Protocol) *reporter {
	due := time.NewTimer(time.Hour)
	due.Stop()
	return &reporter{protocol: protocol, due: due}
}

// touch notes that the state may have changed.
func (r *reporter) touch() {
	if !r.armed {
		r.armed = true
		r.due.Reset(max(reportSettle, time.Until(r.notBefore)))
	}
}

// report returns the change since the last call, or nil for none. The first
// report is never nil, as it replaces a predecessor's state.
func (r *reporter) report() *contract.StateChange {
	began, cpuBefore := time.Now(), cpuTime()
	leaves := make(sdk.Leaves, len(r.published))
	r.protocol.Report(leaves.Root())
	change := codec.Diff(r.published, leaves)
	// Time spent waiting for a busy processor is not the report's cost.
	cost := min(time.Since(began), cpuTime()-cpuBefore)

	first := r.published == nil
	r.published, r.armed = leaves, false
	r.notBefore = time.Now().Add(max(reportMinGap, reportRest*cost))
	if !first && len(change.Updates)+len(change.Deletes) == 0 {
		return nil
	}
	return change
}
