package roster

import (
	"slices"
	"testing"

	"github.com/weftnos/weft/plugins/sdk"
)

func present(r *Roster[struct{}], self sdk.NodeID) (nodes []sdk.NodeID) {
	r.Call(self)
	for _, entry := range r.Entries() {
		if entry.Present {
			nodes = append(nodes, entry.Node)
		}
	}
	return nodes
}

func TestOnlyTheVouchedForArePresent(t *testing.T) {
	var r Roster[struct{}]
	for node, place := range map[sdk.NodeID]Place{
		1: {Children: []sdk.NodeID{2, 70000}},
		2: {Address: 1, Parent: 1},
		// Node 3 has died, and its child 4 with it.
		3: {Address: 2, Parent: 1, Children: []sdk.NodeID{4}},
		4: {Address: 3, Parent: 3},
		// Nodes 5 and 6 hang from each other, and 7 is a coordinator of the past.
		5:     {Address: 4, Parent: 6, Children: []sdk.NodeID{6}},
		6:     {Address: 5, Parent: 5, Children: []sdk.NodeID{5}},
		7:     {},
		70000: {Address: 6, Parent: 1},
	} {
		r.Set(node, place.Locator())
	}
	if got := present(&r, 2); !slices.Equal(got, []sdk.NodeID{1, 2, 70000}) {
		t.Errorf("node 2 sees %v", got)
	}
	if got := present(&r, 5); got != nil {
		t.Errorf("node 5 sees %v", got)
	}
}

func TestLongListVouchesForTheRest(t *testing.T) {
	var place Place
	for child := range sdk.NodeID(100) {
		place.Children = append(place.Children, 2*child+2)
	}
	locator := place.Locator()
	if len(locator) > maxLocator || locator.vouchesFor(3) || !locator.vouchesFor(4) || !locator.vouchesFor(200) {
		t.Errorf("locator %x", locator)
	}
}

func FuzzLocator(f *testing.F) {
	f.Add([]byte(Place{Children: []sdk.NodeID{2}}.Locator()))
	f.Fuzz(func(t *testing.T, data []byte) {
		var r Roster[struct{}]
		r.Set(1, data)
		r.Set(2, Place{Address: 1, Parent: 1}.Locator())
		if got := present(&r, 2); slices.Contains(got, 2) && !slices.Contains(got, 1) {
			t.Errorf("node 2 is present without its parent %x", data)
		}
	})
}
