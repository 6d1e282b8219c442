package data

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/weftnos/weft/internal/core/schema"
)

// Encoder writes trees as JSON.
type Encoder struct {
	// IETF selects RFC 7951. Otherwise names and identities carry no module,
	// and every number is a JSON number.
	IETF bool
	// Secrets includes write-only leaves.
	Secrets bool
	// Defaults includes the defaults in use.
	Defaults bool
	// Modules, when set, leaves out other modules' nodes and identities.
	Modules []string
}

// Encode writes a *Branch or a leaf's value. The outermost names of RFC 7951
// are all qualified.
func (e Encoder) Encode(node *schema.Node, value any) []byte {
	if node.IsLeaf() {
		return e.appendLeaf(nil, node, value)
	}
	branch, _ := value.(*Branch)
	return e.appendBranch(nil, node, branch, "")
}

func (e Encoder) appendBranch(out []byte, node *schema.Node, branch *Branch, module string) []byte {
	out = append(out, '{')
	for _, child := range node.Children {
		if child.Secret && !e.Secrets || !Uses(e.Modules, child, nil) {
			continue
		}
		start := len(out)
		out = append(out, '"')
		if e.IETF && child.Module != module {
			out = append(append(out, child.Module...), ':')
		}
		out = append(append(out, child.Name...), '"', ':')
		named := len(out)
		if out = e.appendChild(out, child, branch); len(out) > named {
			out = append(out, ',')
		} else {
			out = out[:start]
		}
	}
	return closeWith(out, '}')
}

// appendChild appends nothing for a child that is absent or empty.
func (e Encoder) appendChild(out []byte, child *schema.Node, parent *Branch) []byte {
	start := len(out)
	switch child.Kind {
	case schema.Container:
		if parent.Get(child) == nil && (!e.Defaults || !parent.Implies(child)) {
			return out
		}
		out = e.appendBranch(out, child, parent.Container(child), child.Module)
	case schema.List:
		out = append(out, '[')
		for entry := range parent.List(child).All() {
			if !slices.ContainsFunc(child.Keys, func(key *schema.Node) bool { return !Uses(e.Modules, key, entry.Get(key)) }) {
				out = append(e.appendBranch(out, child, entry, child.Module), ',')
			}
		}
		out = closeWith(out, ']')
	default:
		value := parent.Get(child)
		if e.Defaults {
			value = parent.Effective(child)
		}
		if value = Within(e.Modules, child, value); value == nil {
			return out
		}
		return e.appendLeaf(out, child, value)
	}
	if len(out)-start == len("{}") && !child.Presence {
		return out[:start]
	}
	return out
}

// Uses reports whether a node, and its value if that is an identity, belong to
// modules. No modules means all.
func Uses(modules []string, node *schema.Node, value any) bool {
	if len(modules) == 0 {
		return true
	}
	if value != nil {
		if module := node.Type.ModuleOf(value); module != "" && !slices.Contains(modules, module) {
			return false
		}
	}
	return slices.Contains(modules, node.Module)
}

// Within returns a leaf's value without the identities of other modules, or nil.
func Within(modules []string, leaf *schema.Node, value any) any {
	if len(modules) == 0 {
		return value
	}
	foreign := func(item any) bool { return !Uses(modules, leaf, item) }
	if items, ok := value.([]any); ok {
		if items = slices.DeleteFunc(slices.Clone(items), foreign); len(items) > 0 {
			return items
		}
	} else if !foreign(value) {
		return value
	}
	return nil
}

func (e Encoder) appendLeaf(out []byte, leaf *schema.Node, value any) []byte {
	switch v := value.(type) {
	case []any:
		out = append(out, '[')
		for _, item := range v {
			out = append(e.appendLeaf(out, leaf, item), ',')
		}
		return closeWith(out, ']')
	case string:
		if module := leaf.Type.ModuleOf(value); e.IETF && module != "" {
			v = module + ":" + v
		}
		return appendString(out, v)
	case bool:
		if leaf.Type.Base == schema.Empty && e.IETF {
			return append(out, "[null]"...)
		}
		return strconv.AppendBool(out, v)
	}
	// RFC 7951, 6.1: what may not fit a double is a string.
	if builtin := leaf.Type.Of(value).Builtin; e.IETF && (builtin == "int64" || builtin == "uint64" || builtin == "decimal64") {
		return appendString(out, schema.Format(value))
	}
	return append(out, schema.Format(value)...)
}

func appendString(out []byte, text string) []byte {
	out = append(out, '"')
	for i := range len(text) {
		switch char := text[i]; {
		case char == '"' || char == '\\':
			out = append(out, '\\', char)
		case char < ' ':
			out = fmt.Appendf(out, `\u%04x`, char)
		default:
			out = append(out, char)
		}
	}
	return append(out, '"')
}

// closeWith ends an object or array, in place of its trailing comma.
func closeWith(out []byte, bracket byte) []byte {
	if out[len(out)-1] == ',' {
		out = out[:len(out)-1]
	}
	return append(out, bracket)
}
