//go:build linux

// Package device moves the data plane's frames between a TAP interface and
// packet sockets, which the core opens for the unprivileged plugin.
package device

import (
	"sync"
	"time"

	"github.com/weftnos/weft/plugins/dsdv/internal/ethernet"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	retryTimer    = ethernet.FreeTimer
	retryInterval = 2 * time.Second
)

// Protocol is DSDV with real devices. One goroutine, the pump, moves all frames;
// it runs only while an Ethernet interface is configured.
type Protocol struct {
	// mu guards all below. The pump holds it for a batch of frames at a time.
	mu   sync.Mutex
	node *ethernet.Node
	wake func()
	// origin is the instant at which the events' clock read zero.
	origin time.Time

	pump  *pump
	tap   *tap
	links []*link
	// asked holds the devices that are on their way, or that wait for a retry.
	asked     map[sdk.Device]bool
	lastError string
	saved     saved
}

// New returns an instance that awaits Attach and [sdk.Start].
func New() *Protocol {
	p := &Protocol{asked: map[sdk.Device]bool{}}
	p.node = ethernet.NewNode(ports{p})
	return p
}

// Attach implements [sdk.Active].
func (p *Protocol) Attach(wake func()) { p.wake = wake }

// Handle implements [sdk.Protocol].
func (p *Protocol) Handle(now time.Duration, event sdk.Event, out *sdk.Effects) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.origin = time.Now().Add(-now)
	p.node.Handle(now, event, out)
	switch event := event.(type) {
	case sdk.Start:
		p.saved = load(event.Saved)
	case sdk.DeviceOpened:
		p.opened(now, event, out)
	case sdk.Timer:
		if event.ID == retryTimer {
			clear(p.asked)
		}
	case sdk.Stop:
		p.closeAll(event.Restarting, out)
		return
	}
	if p.node.Bridge == nil {
		p.closeAll(false, out)
		return
	}
	p.closeUnwanted(out)
	p.askForMissing(out)
}

// Report implements [sdk.Protocol].
func (p *Protocol) Report(root sdk.Report) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.node.Report(root)
	if p.lastError != "" {
		root.At("dsdv/ethernet/state").Set("last-error", p.lastError)
	}
}
