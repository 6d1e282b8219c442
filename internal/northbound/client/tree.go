package client

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"
)

// Tree is a daemon's data, put together from leaves with no need of a schema.
// Each method but Apply accepts a nil Tree, which is empty.
type Tree struct {
	Name string
	// Keys are set on a list entry.
	Keys map[string]string
	// Value is set on a leaf, as in [Change].
	Value any

	// children are held by name and keys. arrival keeps the daemon's order.
	children map[string]*Tree
	arrival  int
}

// Apply brings the tree up to date.
func (t *Tree) Apply(changes []Change) {
	for _, change := range changes {
		if change.Value == nil {
			t.remove(change.Path)
			continue
		}
		at := t
		for _, elem := range change.Path {
			at = at.enter(elem)
		}
		at.Value = change.Value
	}
}

func (t *Tree) enter(elem *gnmi.PathElem) *Tree {
	id := formatElem(elem)
	child := t.children[id]
	if child == nil {
		if t.children == nil {
			t.children = map[string]*Tree{}
		}
		child = &Tree{Name: elem.Name, Keys: elem.Key, arrival: len(t.children)}
		t.children[id] = child
	}
	return child
}

// remove deletes what a path matches, and the branches that this leaves empty.
func (t *Tree) remove(path []*gnmi.PathElem) {
	if len(path) == 0 {
		t.children, t.Value = nil, nil
		return
	}
	for _, child := range t.matching(path[0]) {
		if child.remove(path[1:]); len(child.children) == 0 && child.Value == nil {
			delete(t.children, formatElem(&gnmi.PathElem{Name: child.Name, Key: child.Keys}))
		}
	}
}

// matching returns the children that have elem's name, and such keys as it gives.
func (t *Tree) matching(elem *gnmi.PathElem) []*Tree {
	if t == nil {
		return nil
	}
	if child := t.children[formatElem(elem)]; child != nil {
		return []*Tree{child}
	}
	var found []*Tree
	for _, child := range t.children {
		matches := child.Name == elem.Name || elem.Name == "*"
		for key, value := range elem.Key {
			matches = matches && (value == "*" || child.Keys[key] == value)
		}
		if matches {
			found = append(found, child)
		}
	}
	return sortSiblings(found)
}

// All returns what a path below t matches. A list without keys gives its
// entries, in the order of their keys.
func (t *Tree) All(path string) []*Tree {
	parsed, err := ParsePath("/" + strings.TrimPrefix(path, "/"))
	if t == nil || err != nil {
		return nil
	}
	found := []*Tree{t}
	for _, elem := range parsed.Elem {
		var next []*Tree
		for _, parent := range found {
			next = append(next, parent.matching(elem)...)
		}
		found = next
	}
	return found
}

// At returns the first of [Tree.All], or nil.
func (t *Tree) At(path string) *Tree {
	if found := t.All(path); len(found) > 0 {
		return found[0]
	}
	return nil
}

// Children returns what lies directly below t.
func (t *Tree) Children() []*Tree { return t.All("*") }

// Text returns the leaf at a path as text, or "" if there is none.
func (t *Tree) Text(path string) string {
	if leaf := t.At(path); leaf != nil {
		return FormatValue(leaf.Value)
	}
	return ""
}

// Uint returns the leaf at a path as a number, or 0.
func (t *Tree) Uint(path string) uint64 {
	number, _ := strconv.ParseUint(t.Text(path), 10, 64)
	return number
}

// Bool reports whether the leaf at a path is true.
func (t *Tree) Bool(path string) bool { return t.Text(path) == "true" }

// FormatValue writes a leaf's value without quotes, a leaf-list's with commas.
func FormatValue(value any) string {
	switch value := value.(type) {
	case nil:
		return ""
	case float64:
		return strconv.FormatFloat(value, 'f', -1, 64)
	case json.RawMessage:
		return string(value)
	case []any:
		items := make([]string, len(value))
		for i, item := range value {
			items[i] = FormatValue(item)
		}
		return strings.Join(items, ", ")
	default:
		return fmt.Sprint(value)
	}
}

// MarshalJSON writes containers as objects, and lists as arrays.
func (t *Tree) MarshalJSON() ([]byte, error) { return json.Marshal(t.plain()) }

func (t *Tree) plain() any {
	if t.Value != nil {
		return t.Value
	}
	object := map[string]any{}
	for key, value := range t.Keys {
		object[key] = value
	}
	for _, child := range t.Children() {
		if len(child.Keys) == 0 {
			object[child.Name] = child.plain()
			continue
		}
		entries, _ := object[child.Name].([]any)
		object[child.Name] = append(entries, child.plain())
	}
	return object
}

// sortSiblings keeps names in their order of arrival, and sorts entries by key.
func sortSiblings(siblings []*Tree) []*Tree {
	first := map[string]int{}
	keys := make(map[*Tree][]sortKey, len(siblings))
	for _, sibling := range siblings {
		if arrival, seen := first[sibling.Name]; !seen || sibling.arrival < arrival {
			first[sibling.Name] = sibling.arrival
		}
		for _, name := range slices.Sorted(maps.Keys(sibling.Keys)) {
			keys[sibling] = append(keys[sibling], newSortKey(sibling.Keys[name]))
		}
	}
	slices.SortFunc(siblings, func(a, b *Tree) int {
		if a.Name != b.Name {
			return cmp.Or(cmp.Compare(first[a.Name], first[b.Name]), cmp.Compare(a.Name, b.Name))
		}
		return slices.CompareFunc(keys[a], keys[b], sortKey.compare)
	})
	return siblings
}

// sortKey orders text as people expect: addresses by value, and eth2 before eth10.
type sortKey struct {
	addr   netip.Addr
	stem   string
	number uint64
	text   string
}

func newSortKey(text string) sortKey {
	key := sortKey{text: text, stem: strings.TrimRight(text, "0123456789")}
	key.number, _ = strconv.ParseUint(text[len(key.stem):], 10, 64)
	if address, _, _ := strings.Cut(text, "/"); strings.ContainsAny(address, ".:") {
		key.addr, _ = netip.ParseAddr(address)
	}
	return key
}

func (k sortKey) compare(other sortKey) int {
	return cmp.Or(k.addr.Compare(other.addr), cmp.Compare(k.stem, other.stem),
		cmp.Compare(k.number, other.number), cmp.Compare(k.text, other.text))
}
