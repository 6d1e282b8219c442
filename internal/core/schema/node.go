package schema

import (
	"iter"
	"slices"
	"strings"
)

// Kind is a kind of data node.
type Kind uint8

// The kinds of data node.
const (
	Leaf Kind = iota
	LeafList
	Container
	List
)

// Node is a data node. Choices and cases are not nodes: see [Case].
type Node struct {
	Name, Module string
	Parent       *Node
	// Children has a list's keys first, then leaves, then the rest.
	Children []*Node
	// Keys are a list's key leaves, in the order of its key statement.
	Keys []*Node
	// Index is the node's position among its parent's children.
	Index int

	Type *Type
	// Default is nil when there is none.
	Default any
	// Key is the list key whose value this leaf repeats: the key itself, or
	// the leaf of that name in the entry's config or state container.
	Key *Node
	// Mirrors is, for a leaf in a state container, its twin in config.
	Mirrors *Node
	// Reference is set on a configuration leaf that must name existing data.
	Reference *Reference
	Case      *Case
	// Unique holds, for each unique statement of a list, its leaves.
	Unique [][]*Node
	// Min and Max bound the elements of a list or leaf-list.
	Min, Max uint64

	// Group is the nearest node, this one included, whose leaves are read and
	// sent together: a list, an atomic or top-level container, or the root.
	Group *Node
	// InGroup is the path from Group to this node, such as "state/metric".
	InGroup string

	Kind                               Kind
	Config, Mandatory                  bool
	Presence, OrderedByUser            bool
	Secret, Sampled, Extension, Atomic bool
	// HasReferences is true of a node with a Reference, and of its ancestors.
	HasReferences bool
}

// Choice is a set of alternatives among the children of one node.
type Choice struct {
	Name, Default string
	Mandatory     bool
	// Within is the case that holds this choice, if any.
	Within *Case
}

// Case is one alternative of a choice.
type Case struct {
	Name   string
	Choice *Choice
}

// IsLeaf reports whether the node is a leaf or a leaf-list.
func (n *Node) IsLeaf() bool { return n.Kind <= LeafList }

// Child returns the child with a name, or nil. A module prefix is ignored, so
// that names qualified with OpenConfig's modules find ours.
func (n *Node) Child(name string) *Node {
	name = localName(name)
	for _, child := range n.Children {
		if child.Name == name {
			return child
		}
	}
	return nil
}

// Find follows names separated by slashes, and returns nil if one is unknown.
func (n *Node) Find(names string) *Node {
	for name := range strings.SplitSeq(names, "/") {
		switch name {
		case "", ".":
		case "..":
			n = n.Parent
		default:
			n = n.Child(name)
		}
		if n == nil {
			return nil
		}
	}
	return n
}

// All yields the node and its descendants, parents first.
func (n *Node) All() iter.Seq[*Node] {
	return func(yield func(*Node) bool) { n.visit(yield) }
}

func (n *Node) visit(yield func(*Node) bool) bool {
	return yield(n) && !slices.ContainsFunc(n.Children, func(child *Node) bool { return !child.visit(yield) })
}

// Below returns the steps from an ancestor down to n, without keys.
func (n *Node) Below(ancestor *Node) Path {
	if n == ancestor {
		return nil
	}
	return append(n.Parent.Below(ancestor), Step{Node: n})
}

// String returns the node's path, without keys.
func (n *Node) String() string {
	if n.Parent == nil {
		return "/"
	}
	return strings.TrimSuffix(n.Parent.String(), "/") + "/" + n.Name
}

// CaseOf returns the case of a choice that holds the node, or nil.
func (n *Node) CaseOf(choice *Choice) *Case {
	for within := n.Case; within != nil; within = within.Choice.Within {
		if within.Choice == choice {
			return within
		}
	}
	return nil
}

// Excludes reports whether two siblings lie in different cases of one choice.
func (n *Node) Excludes(sibling *Node) bool {
	for within := n.Case; within != nil; within = within.Choice.Within {
		if other := sibling.CaseOf(within.Choice); other != nil && other != within {
			return true
		}
	}
	return false
}

func localName(name string) string {
	return name[strings.IndexByte(name, ':')+1:]
}
