package daemon

import (
	"time"

	"github.com/weftnos/weft/internal/core/handover"
	"github.com/weftnos/weft/internal/core/router"
)

// choice drives the node's choice among its protocols.
type choice struct {
	*handover.Handover
	alarm *time.Timer
	// shown is what the state tree and the log were last told.
	shown choiceState
	// concluding is set while a swap's outcome is being committed.
	concluding bool
}

type choiceState struct {
	active, standby string
	returning       bool
	steered         int
}

func (d *Daemon) startHandover() {
	d.handover = choice{Handover: handover.New(d.router), alarm: time.AfterFunc(router.Never, func() { d.do(d.reconcilePlugins) })}
}

func (d *Daemon) advanceHandover(now time.Duration) {
	h := &d.handover
	h.Configure(now, d.settings.Protocol)
	h.Advance(now)
	h.alarm.Reset(h.Deadline() - now)
	if outcome := h.Outcome(); outcome != "" && !h.concluding {
		h.concluding = true
		go d.concludeSwap(d.config, outcome)
	}
	d.showHandover()
}

func (d *Daemon) showHandover() {
	h := &d.handover
	was, is := h.shown, choiceState{d.router.RIB().Active(), h.Standby(), h.Returning(), len(h.Steered())}
	if is == was {
		return
	}
	h.shown = is
	d.sources.routing.Changed()
	d.swapChanged()
	if is.active != was.active && was.active != "" {
		d.log.Info("changed protocol", "from", was.active, "to", is.active)
	}
	if is.standby != was.standby && is.standby != "" {
		d.log.Info("joined a swap", "standby", is.standby)
	}
	if is.returning && !was.returning {
		d.log.Warn("leaving a swap", "standby", is.standby, "returning-to", is.active)
	}
}
