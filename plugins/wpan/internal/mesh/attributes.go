package mesh

import (
	"encoding/json"
	"math"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/wpan/internal/model"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
	"github.com/weftnos/weft/plugins/wpan/service"
)

// scalars returns the MeshIB by leaf, but for its three sets.
func (d *Device) scalars() map[string]any {
	t, sync := &d.tree, d.gate.Sync()
	symbols := func(moment time.Duration) uint32 { return uint32(moment / wire.Symbol) }
	values := d.mib.Values()
	values["nb-of-children"] = uint8(min(len(d.presentChildren()), math.MaxUint8))
	values["capability-information"] = uint8(0)
	values["tree-level"] = t.level
	values["pan-id"] = d.mac.PAN
	values["device-type"] = "END_DEVICE"
	values["sequence-number"] = d.traffic.sequence
	values["network-address"] = wire.Everyone
	values["accept-mesh-device"] = t.acceptMesh
	values["accept-end-device"] = t.acceptEnd
	values["first-tx-sync-time"] = symbols(sync.FirstTx)
	values["first-rx-sync-time"] = symbols(sync.FirstRx)
	values["second-rx-sync-time"] = symbols(sync.SecondRx)
	values["region-synchronizer-on"] = sync.RegionSynchronizer
	if d.member() {
		values["capability-information"], values["network-address"] = d.capability(), d.address()
	}
	if t.meshDevice {
		values["device-type"] = "MESH_DEVICE"
	}
	return values
}

// sets returns the attributes of the MeshIB that are lists, by their container.
func (d *Device) sets() map[string]func(sdk.Report) {
	return map[string]func(sdk.Report){
		"neighbors": d.reportNeighbors, "groups": d.reportGroups, "mappings": d.reportMappings,
	}
}

// getAttribute is MHME-GET.request. A set comes as its leaves by path.
func (d *Device) getAttribute(c call, request service.Attribute) {
	confirm := service.AttributeConfirm{Confirm: service.Confirm{Status: service.Success}}
	attribute, known := model.Lookup(request.Name)
	switch report := d.sets()[attribute.Leaf]; {
	case !known:
		confirm.Status, confirm.Name = service.UnsupportedAttribute, request.Name
	case report != nil:
		leaves := sdk.Leaves{}
		report(leaves.Root())
		confirm.Name, confirm.Value = attribute.Name, leaves
	default:
		confirm.Name, confirm.Value = attribute.Name, d.scalars()[attribute.Leaf]
	}
	c.finish(confirm)
}

// setAttribute is MHME-SET.request. The value lasts until the next configuration.
func (d *Device) setAttribute(c call, request service.Attribute) {
	confirm := service.AttributeConfirm{Confirm: service.Confirm{Status: service.Success}}
	attribute, known := model.Lookup(request.Name)
	confirm.Name = attribute.Name
	_, configurable := d.mib.Values()[attribute.Leaf]
	variable := map[string]any{
		"sequence-number": &d.traffic.sequence, "accept-mesh-device": &d.tree.acceptMesh, "accept-end-device": &d.tree.acceptEnd,
	}[attribute.Leaf]
	var err error
	switch {
	case !known:
		confirm.Status, confirm.Name = service.UnsupportedAttribute, request.Name
	case !configurable && variable == nil:
		confirm.Status = service.ReadOnly
	case len(request.Value) == 0 || string(request.Value) == "null":
		confirm.Status, confirm.Reason = service.InvalidParameter, "no value"
	case variable != nil:
		err = json.Unmarshal(request.Value, variable)
		d.offerBeacon()
	default:
		var mib *model.MIB
		if mib, err = d.mib.With(attribute.Leaf, request.Value); err == nil {
			d.applyMIB(mib)
		}
	}
	if err != nil {
		confirm.Status, confirm.Reason = service.InvalidParameter, err.Error()
	}
	c.finish(confirm)
}
