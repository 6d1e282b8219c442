package schema

import (
	"iter"
	"slices"

	"github.com/openconfig/goyang/pkg/yang"

	"github.com/weftnos/weft/internal/plugin/yangsource"
)

var bases = map[yang.TypeKind]Base{
	yang.Yint8: Int, yang.Yint16: Int, yang.Yint32: Int, yang.Yint64: Int,
	yang.Yuint8: Uint, yang.Yuint16: Uint, yang.Yuint32: Uint, yang.Yuint64: Uint,
	yang.Ydecimal64: Decimal, yang.Ybool: Bool, yang.Yempty: Empty,
	yang.Ystring: String, yang.Ybinary: Binary,
	yang.Yenum: Enumeration, yang.Yidentityref: Identity, yang.Yunion: Union,
}

// typeLeaf gives a leaf its type and default, once.
func (c *compiler) typeLeaf(leaf *Node) *Type {
	if leaf.Type != nil {
		return leaf.Type
	}
	if slices.Contains(c.typing, leaf) {
		c.fail(leaf, "its leafref leads back to itself")
		return &Type{}
	}
	c.typing = append(c.typing, leaf)
	entry := c.entries[leaf]
	leaf.Type = c.compileType(leaf, entry.Node.(*yang.Leaf).Type)
	c.typing = c.typing[:len(c.typing)-1]

	var defaults []any
	for _, text := range entry.DefaultValues() {
		value, err := leaf.Type.Check(Text(text))
		if err != nil {
			c.fail(leaf, "default: %v", err)
		}
		defaults = append(defaults, value)
	}
	switch {
	case len(defaults) == 0 || leaf.Key != nil:
	case leaf.Kind == Leaf:
		leaf.Default = defaults[0]
	default:
		leaf.Default = defaults
	}
	return leaf.Type
}

func (c *compiler) compileType(leaf *Node, statement *yang.Type) *Type {
	source := statement.YangType
	if source.Kind == yang.Yleafref {
		return c.compileLeafref(leaf, source)
	}
	if known := c.types[source]; known != nil {
		return known
	}
	base, supported := bases[source.Kind]
	if !supported {
		c.fail(leaf, "type %s is not supported", source.Kind)
	}
	compiled := &Type{
		Name: source.Name, Builtin: source.Kind.String(), Base: base,
		ranges: source.Range, lengths: source.Length, fractionDigits: source.FractionDigits,
	}
	for _, text := range source.Pattern {
		pattern, err := newPattern(text)
		if err != nil {
			c.fail(leaf, "pattern %q: %v", text, err)
		}
		compiled.patterns = append(compiled.patterns, pattern)
	}
	switch base {
	case String:
		compiled.format = formatOf(source)
	case Enumeration:
		compiled.Names = source.Enum.Names()
	case Identity:
		c.addIdentities(leaf, compiled, source.IdentityBase)
	case Union:
		// goyang's own list leaves out members that differ only in name.
		for len(statement.Type) == 0 {
			statement = statement.YangType.Base
		}
		for _, member := range statement.Type {
			compiled.addMember(c.compileType(leaf, member))
		}
		// A member may be a leafref, whose meaning depends on the leaf.
		return compiled
	}
	c.types[source] = compiled
	return compiled
}

func (t *Type) addMember(member *Type) {
	if member.Base == Union {
		t.Members = append(t.Members, member.Members...)
	} else {
		t.Members = append(t.Members, member)
	}
}

func (c *compiler) addIdentities(leaf *Node, compiled *Type, base *yang.Identity) {
	for _, identity := range base.Values {
		name := yangsource.MainName(yang.RootNode(identity))
		if at := slices.Index(compiled.Names, identity.Name); at < 0 {
			compiled.Names = append(compiled.Names, identity.Name)
			compiled.modules = append(compiled.modules, name)
		} else if compiled.modules[at] != name {
			c.fail(leaf, "modules %s and %s both define identity %s", compiled.modules[at], name, identity.Name)
		}
	}
}

func (c *compiler) compileLeafref(leaf *Node, source *yang.YangType) *Type {
	reference, err := parseReference(leaf, source.Path)
	if err != nil {
		c.fail(leaf, "leafref %q: %v", source.Path, err)
		return &Type{}
	}
	// An entry's key leaves are made from its key, so they always agree.
	enforced := leaf.Config && !source.OptionalInstance && (leaf.Key == nil || reference.Target.Key != leaf.Key)
	if enforced && c.entries[leaf].Type != source {
		c.fail(leaf, "a leafref within a union needs require-instance false")
	} else if enforced {
		leaf.Reference = reference
		for node := leaf; node != nil; node = node.Parent {
			node.HasReferences = true
		}
	}
	return c.typeLeaf(reference.Target)
}

// typedefs yields the typedefs from which a type derives, nearest first.
func typedefs(source *yang.YangType) iter.Seq[*yang.Typedef] {
	return func(yield func(*yang.Typedef) bool) {
		for source != nil && source.Base != nil {
			if typedef, ok := source.Base.Parent.(*yang.Typedef); ok && !yield(typedef) {
				return
			}
			if source == source.Base.YangType {
				return
			}
			source = source.Base.YangType
		}
	}
}

func isSecretType(source *yang.YangType) bool {
	for typedef := range typedefs(source) {
		if extension(typedef.Extensions, "secret") != nil {
			return true
		}
	}
	return false
}

func formatOf(source *yang.YangType) format {
	for typedef := range typedefs(source) {
		if known := formats[typedef.Name]; known != nil {
			return known
		}
	}
	return nil
}
