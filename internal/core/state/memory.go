package state

import (
	"encoding/binary"
	"hash/maphash"
	"slices"
	"strings"
	"unique"

	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/schema/data"
)

// memory is what a watcher has seen: a digest for each group.
type memory struct {
	schemaRoot *schema.Node
	root       memo
	// pass numbers the reads. A group that the last did not touch has gone.
	pass    uint32
	scratch []byte
}

type memo struct {
	// digest holds each leaf's name, a NUL and a hash of its value. Keys are
	// not hashed, so routes that go the same way share one digest, as do the
	// watchers of one route.
	digest unique.Handle[string]
	pass   uint32
	inner  []*memoList
}

const hashSize = 8

var (
	hashSeed = maphash.MakeSeed()
	noDigest unique.Handle[string]
)

func (m *memory) begin(schemaRoot *schema.Node) {
	m.pass++
	if m.schemaRoot != schemaRoot {
		m.schemaRoot = schemaRoot
		m.root.rebind(schemaRoot, map[*schema.Node]*schema.Node{})
	}
}

// rebind moves memos to a new schema. Those of nodes that it lacks keep the old
// ones, by which they are named when they are swept.
func (m *memo) rebind(root *schema.Node, moved map[*schema.Node]*schema.Node) {
	for _, list := range m.inner {
		if _, known := moved[list.node]; !known {
			moved[list.node] = root.Find(list.node.String())
		}
		if node := moved[list.node]; node != nil && len(node.Keys) == len(list.node.Keys) {
			list.node = node
		}
		for _, entry := range list.all {
			entry.rebind(root, moved)
		}
	}
}

func (m *memo) list(node *schema.Node) *memoList {
	for _, list := range m.inner {
		if list.node == node {
			return list
		}
	}
	return nil
}

// touch returns the memo of a group, which it creates if need be.
func (m *memory) touch(path schema.Path) *memo {
	at := &m.root
	for _, step := range path {
		if step.Node.Group != step.Node {
			continue
		}
		list, id := at.list(step.Node), data.JoinKeys(step.Keys)
		if list == nil {
			list = &memoList{node: step.Node}
			at.inner = append(at.inner, list)
		}
		if at = list.get(id); at == nil {
			at = list.add(id)
		}
	}
	at.pass = m.pass
	return at
}

// update records a group, and returns how it differs from the last record.
func (m *memory) update(group Group, changed *note, resend bool) Update {
	at := m.touch(group.Path)
	previous := at.digest
	at.digest = m.digest(group.Leaves)
	update := Update{Group: Group{Path: group.Path}}
	if at.digest == previous && !resend && changed.leaves == nil {
		return update
	}
	var before, after map[string]string
	if previous != noDigest {
		before, after = hashes(previous), hashes(at.digest)
	}
	for name := range before {
		if _, kept := after[name]; !kept {
			update.Removed = append(update.Removed, name)
		}
	}
	slices.Sort(update.Removed)
	whole := resend || at.digest != previous && len(group.Path) > 0 && group.Path.Last().Atomic
	update.Leaves = group.Leaves[:0]
	for _, leaf := range group.Leaves {
		// A leaf that changed and came back is sent, so that a flap is seen.
		flapped := changed.leaves[leaf.Node] > 1 && !leaf.Node.Atomic
		if name := leaf.Node.InGroup; whole || flapped || before == nil || before[name] != after[name] {
			leaf.Duplicates = max(changed.leaves[leaf.Node], changed.whole, 1) - 1
			update.Leaves = append(update.Leaves, leaf)
		}
	}
	return update
}

func (m *memory) digest(leaves []Leaf) unique.Handle[string] {
	if len(leaves) == 0 {
		return noDigest
	}
	m.scratch = m.scratch[:0]
	for _, leaf := range leaves {
		var hash uint64
		if leaf.Node.Key == nil {
			hash = hashOf(leaf.Value)
		}
		m.scratch = binary.LittleEndian.AppendUint64(append(append(m.scratch, leaf.Node.InGroup...), 0), hash)
	}
	return unique.Make(string(m.scratch))
}

func hashOf(value any) uint64 {
	items, isList := value.([]any)
	if !isList {
		return maphash.Comparable(hashSeed, value)
	}
	var hash uint64
	for _, item := range items {
		hash = maphash.Comparable(hashSeed, [2]uint64{hash, hashOf(item)})
	}
	return hash
}

func hashes(digest unique.Handle[string]) map[string]string {
	if digest == noDigest {
		return nil
	}
	byName := map[string]string{}
	for rest := digest.Value(); rest != ""; rest = rest[hashSize:] {
		var name string
		name, rest, _ = strings.Cut(rest, "\x00")
		byName[name] = rest[:hashSize]
	}
	return byName
}

// sweep forgets the groups at and below focus that the last read did not touch,
// and reports the outermost of them.
func (m *memory) sweep(focus schema.Path, shallow bool, gone func(schema.Path) error) error {
	at := &m.root
	var list *memoList
	for _, step := range focus {
		if step.Node.Group != step.Node {
			continue
		}
		if list = at.list(step.Node); list == nil {
			return nil
		}
		if at = list.get(data.JoinKeys(step.Keys)); at == nil {
			return nil
		}
	}
	if at.pass != m.pass {
		return list.forget(data.JoinKeys(focus[len(focus)-1].Keys), focus, gone)
	}
	if shallow {
		return nil
	}
	return m.sweepWithin(at, focus, gone)
}

func (m *memory) sweepWithin(at *memo, path schema.Path, gone func(schema.Path) error) error {
	for _, list := range at.inner {
		inner := slices.Concat(path, list.node.Below(list.node.Parent.Group))
		for id, entry := range list.all {
			if entry.pass == m.pass && entry.inner == nil {
				continue
			}
			if list.node.Kind == schema.List {
				inner[len(inner)-1].Keys = data.SplitKeys(id)
			}
			var err error
			if entry.pass == m.pass {
				err = m.sweepWithin(entry, inner, gone)
			} else {
				err = list.forget(id, inner, gone)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (m *memo) hasLeaves() bool {
	for _, list := range m.inner {
		for _, entry := range list.all {
			if entry.hasLeaves() {
				return true
			}
		}
	}
	return m.digest != noDigest
}
