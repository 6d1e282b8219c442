package schema

import (
	"slices"
	"strings"
)

// Any stands in a [Step] for a key that matches every entry. No real key can
// equal it, so an entry may be named "*".
const Any = "\x01"

// Step is one element of a resolved path.
type Step struct {
	Node *Node
	// Keys holds a list's key values in canonical form, in the order of Node.Keys.
	Keys []string
}

// Path is a resolved path. The empty path is the root.
type Path []Step

// Wild reports whether the step leaves a key open.
func (s Step) Wild() bool { return slices.Contains(s.Keys, Any) }

// Matches reports whether an entry's keys fit the step's, where either may be open.
func (s Step) Matches(keys []string) bool {
	for i, key := range s.Keys {
		if key != Any && keys[i] != Any && key != keys[i] {
			return false
		}
	}
	return true
}

// Wild reports whether any step leaves a key open.
func (p Path) Wild() bool { return slices.ContainsFunc(p, Step.Wild) }

// Last returns the node at which a non-empty path ends.
func (p Path) Last() *Node { return p[len(p)-1].Node }

// Child returns a new path, one step longer.
func (p Path) Child(node *Node, keys ...string) Path {
	return append(slices.Clip(p), Step{Node: node, Keys: keys})
}

// Covers reports whether other lies at or below p.
func (p Path) Covers(other Path) bool {
	return len(p) <= len(other) && slices.EqualFunc(p, other[:len(p)], func(a, b Step) bool {
		return a.Node == b.Node && slices.EqualFunc(a.Keys, b.Keys, func(x, y string) bool { return x == Any || x == y })
	})
}

// Group returns the part of the path that names its last node's group.
func (p Path) Group() Path {
	for len(p) > 0 && p.Last().Group != p.Last() {
		p = p[:len(p)-1]
	}
	return p
}

var keyEscaper = strings.NewReplacer(`\`, `\\`, `]`, `\]`, Any, "*")

func (p Path) String() string {
	if len(p) == 0 {
		return "/"
	}
	var out strings.Builder
	for _, step := range p {
		out.WriteByte('/')
		out.WriteString(step.Node.Name)
		for i, key := range step.Keys {
			out.WriteString("[" + step.Node.Keys[i].Name + "=" + keyEscaper.Replace(key) + "]")
		}
	}
	return out.String()
}

// Path parses and resolves a path string.
func (s *Schema) Path(text string) (Path, error) {
	elems, err := ParsePath(text)
	if err != nil {
		return nil, err
	}
	return s.Resolve(elems)
}

// Resolve looks up a path literally. Keys that it leaves out become [Any].
func (s *Schema) Resolve(elems []Elem) (Path, error) {
	path, node := make(Path, 0, len(elems)), s.Root
	for _, elem := range elems {
		child := node.Child(elem.Name)
		if child == nil {
			return nil, path.NoChild(node, elem.Name)
		}
		keys, err := resolveKeys(path, child, elem.Keys, false)
		if err != nil {
			return nil, err
		}
		path, node = append(path, Step{Node: child, Keys: keys}), child
	}
	return path, nil
}

func resolveKeys(parent Path, node *Node, given map[string]string, wildcards bool) ([]string, *Error) {
	keys := slices.Repeat([]string{Any}, len(node.Keys))
	for name, text := range given {
		at := slices.Index(node.Keys, node.Child(name))
		if at < 0 {
			return nil, parent.Child(node).Errorf("%.80q is not one of its keys", name)
		}
		if wildcards && text == "*" {
			continue
		}
		value, err := node.Keys[at].Check(Text(text))
		if err != nil {
			return nil, parent.Child(node).Errorf("key %s: %v", name, err)
		}
		keys[at] = Format(value)
	}
	return keys, nil
}
