package rib

import (
	"maps"

	"github.com/weftnos/weft/plugins/sdk"
)

// Destination is a node as reached in one plane.
type Destination struct {
	Node  sdk.NodeID
	Plane string
}

// selection says whose paths carry traffic while several protocols run.
type selection struct {
	active   string
	steered  map[Destination]string
	onDemand map[string]bool
}

// Selected returns the protocol whose path to a destination is in use.
func (r *RIB) Selected(to Destination) string {
	if protocol, ok := r.selection.steered[to]; ok {
		return protocol
	}
	return r.selection.active
}

// Active returns the protocol in use for destinations that are not steered.
func (r *RIB) Active() string { return r.selection.active }

// Activate uses a protocol's paths for every destination that is not steered.
func (r *RIB) Activate(protocol string) {
	if protocol != r.selection.active {
		r.selection.active = protocol
		r.selectionChanged()
	}
}

// Steer makes exceptions to the active protocol, in place of earlier ones. In
// a plane that its protocol does not fill, a destination follows the default.
func (r *RIB) Steer(exceptions map[Destination]string) {
	if !maps.Equal(exceptions, r.selection.steered) {
		r.selection.steered = maps.Clone(exceptions)
		r.selectionChanged()
	}
}

// SetOnDemand says whether a protocol finds paths only when asked.
func (r *RIB) SetOnDemand(protocol string, onDemand bool) {
	if onDemand != r.selection.onDemand[protocol] {
		r.selection.onDemand[protocol] = onDemand
		r.selectionChanged()
	}
}

func (r *RIB) selectionChanged() {
	for _, n := range r.nodes {
		r.touchNode(n)
	}
	catchAll := Offer{Source: SourceDiscovery, Kind: viaDiscovery, Preference: preferenceDiscovery}
	if r.selection.onDemand[r.selection.active] {
		r.Add(r.pools.list(), catchAll)
	} else {
		r.Remove(r.pools.list(), catchAll)
	}
}
