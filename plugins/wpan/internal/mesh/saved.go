package mesh

import (
	"encoding/json"
	"log/slog"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
)

const (
	savedVersion = 1
	// saveDelay gathers several changes into one write.
	saveDelay = 200 * time.Millisecond
)

// saved is what a restarted instance needs to take its place unnoticed.
type saved struct {
	Version  int
	Identity identity
	Wish     wish

	PAN                              uint16
	Channel, Page, Level             uint8
	Coordinator, MeshDevice, Started bool
	Parent                           wire.Extended
	ParentAddress                    wire.Address
	Block                            wire.Block
	Children                         []child
	Listed                           []wire.Address
	Groups                           []membership
}

func (d *Device) save() {
	t := &d.tree
	if !t.settled {
		d.emit(sdk.Save{})
		return
	}
	state := saved{
		Version: savedVersion, Identity: d.identity(), Wish: d.joining.wish,
		PAN: d.mac.PAN, Channel: t.channel, Page: t.page, Level: t.level,
		Coordinator: t.coordinator, MeshDevice: t.meshDevice, Started: t.started,
		Parent: t.parent, ParentAddress: t.parentAddress, Block: t.block, Listed: d.topology.listed,
	}
	for _, c := range d.presentChildren() {
		state.Children = append(state.Children, *c)
	}
	for _, address := range inOrder(d.groups) {
		if g := d.groups[address]; g.Member || g.GC {
			state.Groups = append(state.Groups, g.membership)
		}
	}
	data, err := json.Marshal(state)
	if err != nil {
		d.out.Logf(slog.LevelError, "saving the state: %v", err)
		return
	}
	d.emit(sdk.Save{Data: data})
}

// resume takes up the place of the instance before. Until its neighbours have
// answered, the device goes on listing the ones that it had.
func (d *Device) resume(data []byte) bool {
	var state saved
	if json.Unmarshal(data, &state) != nil || state.Version != savedVersion ||
		state.Identity != d.identity() || !state.Block.Valid() {
		return false
	}
	t := &d.tree
	d.joining.wish, d.mac.PAN = state.Wish, state.PAN
	t.channel, t.page, t.level = state.Channel, state.Page, state.Level
	t.coordinator, t.meshDevice, t.counted = state.Coordinator, state.MeshDevice, true
	t.parent, t.parentAddress = state.Parent, state.ParentAddress
	d.paths.resuming, d.topology.listed = true, state.Listed
	if t.coordinator {
		state.Block = d.addressSpace()
	} else {
		d.meet(t.parent)
	}
	d.takeBlock(state.Block)
	for _, old := range state.Children {
		c := d.adopt(old.ID)
		c.Branch, c.sent = old.Branch, old.Block
		d.meet(c.ID)
	}
	t.reported = d.tally()
	if state.Started {
		d.startDevice()
	}
	for _, old := range state.Groups {
		if g := d.group(old.Address); g != nil {
			g.membership = old
		}
	}
	d.refreshGroups()
	d.publishPlace()
	return true
}
