package state

import "github.com/weftnos/weft/internal/core/schema"

// memoList holds the memos of a list's entries, or under the id "" that of a
// container. Most lists within a route have one entry, which needs no map.
type memoList struct {
	node    *schema.Node
	firstID string
	first   *memo
	others  map[string]*memo
}

func (l *memoList) get(id string) *memo {
	if l.first != nil && l.firstID == id {
		return l.first
	}
	return l.others[id]
}

func (l *memoList) add(id string) *memo {
	entry := &memo{}
	switch {
	case l.first == nil:
		l.firstID, l.first = id, entry
	case l.others == nil:
		l.others = map[string]*memo{id: entry}
	default:
		l.others[id] = entry
	}
	return entry
}

// all allows the entry that it yields to be forgotten.
func (l *memoList) all(yield func(string, *memo) bool) {
	if l.first != nil && !yield(l.firstID, l.first) {
		return
	}
	for id, entry := range l.others {
		if !yield(id, entry) {
			return
		}
	}
}

// forget removes an entry, and reports its path if the watcher had seen it.
func (l *memoList) forget(id string, path schema.Path, gone func(schema.Path) error) error {
	entry := l.get(id)
	if entry == l.first {
		l.first = nil
	}
	delete(l.others, id)
	if !entry.hasLeaves() {
		return nil
	}
	return gone(path)
}
