package daemon

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/weftnos/weft/internal/core/config"
	"github.com/weftnos/weft/internal/core/handover"
	"github.com/weftnos/weft/internal/core/rib"
	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/schema/data"
	"github.com/weftnos/weft/internal/core/state"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	swapSubtree    = "/swap"
	steeredSubtree = "/swap/destinations"
	standbyLeaf    = "/swap/config/standby"
	protocolLeaf   = "/routing/config/protocol"
	// concludeRetry is the wait after the store has refused a swap's outcome.
	concludeRetry = 5 * time.Second
)

// checkSwap holds an order to the plugins, and to the swap that is under way.
func (d *Daemon) checkSwap(next *config.Config) error {
	standby, ordered := next.Value(standbyLeaf).(string)
	if !ordered {
		// The order's defaults come back with any saved configuration, and order nothing.
		if next.Has(steeredSubtree) {
			return &schema.Error{Path: standbyLeaf, Cause: "an order needs a standby protocol"}
		}
		return nil
	}
	if err := checkProtocol(d.catalog.all(), standby); err != nil {
		return &schema.Error{Path: standbyLeaf, Cause: err.Error()}
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.router == nil || d.router.RIB().Active() == "" {
		return &schema.Error{Path: standbyLeaf, Cause: "a swap needs a protocol that already runs"}
	}
	if current := d.handover.Standby(); current != "" && current != standby {
		return &schema.Error{Path: standbyLeaf, Cause: fmt.Sprintf("a swap to %s is under way", current)}
	}
	if protocol := next.Value(protocolLeaf); protocol != standby && protocol != d.router.RIB().Active() {
		return &schema.Error{Path: protocolLeaf, Cause: fmt.Sprintf("a swap from %s to %s is under way", d.router.RIB().Active(), standby)}
	}
	return nil
}

// followOrder passes on a change under /swap.
func (d *Daemon) followOrder(now time.Duration, next *config.Config) error {
	d.handover.Configure(now, d.settings.Protocol)
	if d.config == nil || !d.config.Differs(next, swapSubtree) {
		return nil
	}
	d.swapChanged()
	if next.Value(standbyLeaf) == nil {
		d.handover.Release(now)
		return nil
	}
	order, err := readOrder(next)
	if err == nil {
		d.handover.Follow(now, order)
	}
	return err
}

func readOrder(c *config.Config) (handover.Order, error) {
	var document struct {
		Swap struct {
			Config struct {
				Standby     string
				Nodes       []sdk.NodeID
				Lease, Step int64
			}
			Destinations struct {
				Destination []struct {
					Config struct {
						Node  sdk.NodeID `json:"node-id"`
						Plane string
						Step  int `json:"return-step"`
					}
				}
			}
		} `json:"weft-swap:swap"`
	}
	err := json.Unmarshal(c.ModulesJSON("weft-swap"), &document)
	given := document.Swap.Config
	order := handover.Order{
		Standby: given.Standby, Nodes: given.Nodes, Steered: map[rib.Destination]int{},
		Lease: time.Duration(given.Lease) * time.Millisecond, Step: time.Duration(given.Step) * time.Millisecond,
	}
	for _, entry := range document.Swap.Destinations.Destination {
		order.Steered[rib.Destination{Node: entry.Config.Node, Plane: entry.Config.Plane}] = entry.Config.Step
	}
	return order, err
}

// concludeSwap makes the configuration say how a swap ended without its
// operator, unless one has given a new order since.
func (d *Daemon) concludeSwap(ended *config.Config, outcome string) {
	request := config.Request{User: "weftd", Comment: "a swap ended without its operator"}
	_, err := d.store.Change(request, func(merger data.Merger) error {
		if d.store.Running().Differs(ended, swapSubtree) {
			return nil
		}
		order, orderErr := merger.Schema().Path(swapSubtree)
		protocol, protocolErr := merger.Schema().Path(protocolLeaf)
		if err := errors.Join(orderErr, protocolErr); err != nil {
			return err
		}
		merger.Delete(order)
		return merger.SetValue(protocol, outcome)
	})
	if err != nil {
		d.log.Error("cannot end the swap yet", "protocol", outcome, "error", err)
		time.Sleep(concludeRetry)
	}
	d.do(func(time.Duration) { d.handover.concluding = false })
}

func (d *Daemon) swapChanged() {
	d.sources.swap.Changed()
	d.sources.steered.Changed()
}

func (d *Daemon) readSwap(_ []string, row state.Row) {
	h, status := &d.handover, "idle"
	if h.Returning() {
		status = "returning"
	} else if h.Standby() != "" {
		status = "leased"
	}
	row.Set("status", status)
	setUnlessZero(row, "standby", h.Standby())
	row.Set("steered-destinations", len(h.Steered()))
	row.Set("expired-leases", h.ExpiredLeases)
}

func (d *Daemon) steeredKeys(add func(...string)) {
	for to := range d.handover.Steered() {
		add(fmt.Sprint(to.Node), to.Plane)
	}
}

func (d *Daemon) readSteered(keys []string, row state.Row) {
	if _, steered := d.handover.Steered()[rib.Destination{Node: sdk.NodeID(number(keys[0])), Plane: keys[1]}]; steered {
		row.Set("state/steered", true)
	}
}
