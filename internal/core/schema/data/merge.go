package data

import (
	"slices"

	"github.com/weftnos/weft/internal/core/schema"
)

// Merger writes documents into configuration.
type Merger struct {
	*Edit
	// Loose forgives what people do in files: see [schema.Loose]. It also takes
	// a name with no value as an empty container or list.
	Loose bool
	// Reject, when set, is given each member that does not fit the schema, and
	// the merge goes on without it. A list entry comes as a list of one.
	Reject func(parent schema.Path, member Document, err error)
	// Seen, when set, is told the line of each container, entry and leaf.
	Seen func(path schema.Path, line int)
}

// Merge writes a document at path, and leaves alone what it does not mention.
// A path to a list with no keys takes an array of entries.
func (m Merger) Merge(path schema.Path, document Document) error {
	if len(path) == 0 {
		return m.members(nil, m.schema.Root, m.root, document)
	}
	if err := Writable(path); err != nil {
		return err
	}
	above, last := path[:len(path)-1], path[len(path)-1]
	var err error
	if last.Node.Kind == schema.List && !last.Wild() {
		err = m.members(path, last.Node, m.Make(path), document)
	} else {
		err = m.child(above, m.Make(above), last.Node, document)
	}
	m.prune(above)
	return err
}

// Writable checks that a path names one place in configuration: every list has
// all its keys, except that the last may have none.
func Writable(path schema.Path) error {
	for i, step := range path {
		wholeList := i == len(path)-1 && !slices.ContainsFunc(step.Keys, func(key string) bool { return key != schema.Any })
		if step.Wild() && !wholeList {
			return path[:i+1].Errorf("a write must give every key of the list")
		}
		if !step.Node.Config {
			return path[:i+1].Errorf("is operational state, which cannot be configured")
		}
	}
	return nil
}

// SetValue checks a Go value and stores it in the leaf at path.
func (m Merger) SetValue(path schema.Path, value any) error {
	if err := Writable(path); err != nil {
		return err
	}
	if len(path) == 0 || !path.Last().IsLeaf() {
		return path.Errorf("is not a leaf, so its value must be JSON")
	}
	checked, err := path.Last().Check(value)
	if err == nil {
		err = agreesWithKey(path[:len(path)-1], path.Last(), checked)
	}
	if err != nil {
		return path.Errorf("%v", err)
	}
	m.Set(path, checked)
	return nil
}

// prune removes the container at path if nothing was put in it.
func (m Merger) prune(path schema.Path) {
	if branch, _ := m.root.At(path).(*Branch); len(path) > 0 && branch != nil && branch.Empty() && !path.Last().Presence {
		m.remove(path)
	}
}

func located(line int, err *schema.Error) error {
	err.Line = line
	return err
}

func (m Merger) members(path schema.Path, node *schema.Node, branch *Branch, document Document) error {
	if m.Seen != nil {
		m.Seen(path, document.Line)
	}
	if document.Shape != Object && (document.Shape != Null || !m.Loose) {
		return located(document.Line, path.Errorf("expected names with values"))
	}
	var written []*schema.Node
	for _, member := range document.Items {
		child, err := m.memberNode(path, node, member, written)
		if err == nil {
			written = append(written, child)
			err = m.child(path, branch, child, member)
		}
		if err != nil && m.Reject == nil {
			return err
		}
		if err != nil {
			m.Reject(path, member, err)
		}
	}
	return nil
}

func (m Merger) named(parent *schema.Node, name string) *schema.Node {
	if child := parent.Child(name); child != nil || !m.Loose {
		return child
	}
	return parent.Child(schema.Fold(name))
}

func (m Merger) memberNode(path schema.Path, parent *schema.Node, member Document, written []*schema.Node) (*schema.Node, error) {
	child := m.named(parent, member.Name)
	var err *schema.Error
	switch {
	case child == nil:
		// The path itself is known, so it is the value that is wrong.
		err = path.NoChild(parent, member.Name)
		err.Unknown = false
	case !child.Config:
		err = path.Child(child).Errorf("is operational state, which cannot be configured")
	case slices.Contains(written, child):
		err = path.Child(child).Errorf("is given twice")
	case slices.ContainsFunc(written, child.Excludes):
		rival := written[slices.IndexFunc(written, child.Excludes)]
		err = path.Child(child).Errorf("cannot be given together with %s", rival.Name)
	default:
		return child, nil
	}
	return nil, located(member.Line, err)
}

func (m Merger) child(path schema.Path, parent *Branch, node *schema.Node, document Document) error {
	switch node.Kind {
	case schema.Container:
		branch := m.Enter(parent, schema.Step{Node: node})
		err := m.members(path.Child(node), node, branch, document)
		if branch.Empty() && !node.Presence {
			m.Put(parent, node, nil)
		}
		return err
	case schema.List:
		return m.entries(path, parent, node, document)
	}
	if m.Seen != nil {
		m.Seen(path.Child(node), document.Line)
	}
	value, line, err := m.leafValue(node, document)
	if err == nil {
		err = agreesWithKey(path, node, value)
	}
	if err != nil {
		return located(line, path.Child(node).Errorf("%v", err))
	}
	m.Put(parent, node, value)
	return nil
}

func (m Merger) entries(path schema.Path, parent *Branch, list *schema.Node, document Document) error {
	items := document.Items
	switch {
	case m.Loose && document.Shape == Object:
		items = []Document{document}
	case document.Shape != Array && (document.Shape != Null || !m.Loose):
		return located(document.Line, path.Child(list).Errorf("expected a list of entries"))
	}
	lines := make(map[string]int, len(items))
	for _, item := range items {
		keys, err := m.entryKeys(path, list, item)
		if err != nil && m.Reject != nil {
			m.Reject(path, Document{Shape: Array, Name: document.Name, Items: []Document{item}}, err)
			continue
		}
		if err != nil {
			return err
		}
		entry := path.Child(list, keys...)
		if first, repeated := lines[JoinKeys(keys)]; repeated {
			return located(item.Line, entry.Errorf("is given twice, first on line %d", first))
		}
		lines[JoinKeys(keys)] = item.Line
		if err := m.members(entry, list, m.Enter(parent, entry[len(path)]), item); err != nil {
			return err
		}
	}
	return nil
}

// entryKeys finds each key in the entry itself, or else in its config container.
func (m Merger) entryKeys(path schema.Path, list *schema.Node, entry Document) ([]string, error) {
	keys := make([]string, len(list.Keys))
	for i, key := range list.Keys {
		member, found := m.member(entry, key)
		if twin := list.Find("config/" + key.Name); !found && twin != nil {
			config, _ := m.member(entry, twin.Parent)
			member, found = m.member(config, twin)
		}
		if !found {
			return nil, located(entry.Line, path.Child(list).Errorf("an entry lacks its key %q", key.Name))
		}
		value, line, err := m.leafValue(key, member)
		if err != nil {
			return nil, located(line, path.Child(list).Child(key).Errorf("%v", err))
		}
		keys[i] = schema.Format(value)
	}
	return keys, nil
}

func (m Merger) member(object Document, node *schema.Node) (Document, bool) {
	for _, member := range object.Items {
		if m.named(node.Parent, member.Name) == node {
			return member, true
		}
	}
	return Document{}, false
}
