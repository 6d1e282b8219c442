package state

import (
	"slices"

	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/schema/data"
)

// Content selects leaves by their kind.
type Content uint8

// The kinds of content. Operational is State without what mirrors configuration.
const (
	All Content = iota
	Config
	State
	Operational
)

// Query selects leaves. Secrets are never among them.
type Query struct {
	// Path may hold wildcards: see [schema.Schema.Expand].
	Path    []schema.Elem
	Content Content
	// Depth, unless 0, is the most steps from the path to a leaf.
	Depth int
	// Modules, when set, leaves out other modules' nodes and identities.
	Modules []string
	// Keep, when set, is a further test of each leaf.
	Keep func(leaf *schema.Node) bool
}

// plan is the part of the schema that a query visits. Everything but keys is
// decided here, once, so that a read tests nothing for each leaf.
type plan struct {
	schema.Step
	leaves   []*schema.Node
	children []*plan
	// wanted is set on a presence container that the query covers.
	wanted bool
}

func (q Query) compile(model *schema.Schema) (*plan, []schema.Path, error) {
	root := &plan{Step: schema.Step{Node: model.Root}}
	paths, err := model.Expand(q.Path)
	for _, path := range paths {
		node := model.Root
		if len(path) > 0 {
			node = path.Last()
		}
		q.add(root, path, node, 0)
	}
	return root, paths, err
}

func (q Query) add(root *plan, path schema.Path, node *schema.Node, depth int) {
	switch {
	case q.Depth > 0 && depth > q.Depth || node.Secret:
	case node.IsLeaf():
		if parent := path[:len(path)-1]; q.Selects(node) {
			at := root.extend(parent)
			if !slices.Contains(at.leaves, node) {
				at.leaves = append(at.leaves, node)
			}
		}
	default:
		if node.Presence && q.Content <= Config && q.Keep == nil && data.Uses(q.Modules, node, nil) {
			root.extend(path).wanted = true
		}
		for _, child := range node.Children {
			q.add(root, path.Child(child, slices.Repeat([]string{schema.Any}, len(child.Keys))...), child, depth+1)
		}
	}
}

// Selects reports whether a leaf is of the kind that the query asks for.
func (q Query) Selects(leaf *schema.Node) bool {
	fits := q.Content == All || leaf.Config == (q.Content == Config) && (q.Content != Operational || leaf.Mirrors == nil)
	return fits && data.Uses(q.Modules, leaf, nil) && (q.Keep == nil || q.Keep(leaf))
}

func (p *plan) child(node *schema.Node) *plan {
	for _, child := range p.children {
		if child.Node == node {
			return child
		}
	}
	return nil
}

func (p *plan) extend(path schema.Path) *plan {
	for _, step := range path {
		next := p.child(step.Node)
		if next == nil {
			next = &plan{Step: schema.Step{Node: step.Node, Keys: slices.Clone(step.Keys)}}
			p.children = append(p.children, next)
		}
		for i, key := range step.Keys {
			if next.Keys[i] != key {
				next.Keys[i] = schema.Any
			}
		}
		p = next
	}
	return p
}

// reaches reports whether the plan holds anything at or below a path.
func (p *plan) reaches(path schema.Path) bool {
	for _, step := range path {
		if step.Node.IsLeaf() {
			return slices.Contains(p.leaves, step.Node)
		}
		if p = p.child(step.Node); p == nil || !p.Matches(step.Keys) {
			return false
		}
	}
	return true
}
