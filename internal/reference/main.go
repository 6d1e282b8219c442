// Command reference writes the configuration reference from the YANG modules.
package main

import (
	"fmt"
	"io/fs"
	"log"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/openconfig/goyang/pkg/yang"
)

//go:generate go run . ../../docs/reference.md ../../yang ../../plugins

const preface = `# Configuration reference

Every leaf that can be set, generated from the YANG modules by ` + "`make generate`" + `. A heading is a gNMI path, and also the
nesting in a [configuration file](configuration.md). ` + "`weft yang export`" + ` writes the modules, which describe state too.
`

func main() {
	if err := run(os.Args[1], os.Args[2:]); err != nil {
		log.Fatal(err)
	}
}

func run(output string, dirs []string) error {
	modules := yang.NewModules()
	for _, dir := range dirs {
		err := filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
			if err != nil || filepath.Ext(path) != ".yang" || strings.Contains(path, "testdata") {
				return err
			}
			return modules.Read(path)
		})
		if err != nil {
			return err
		}
	}
	if errs := modules.Process(); len(errs) > 0 {
		return errs[0]
	}
	roots := map[string]*yang.Entry{}
	for _, module := range modules.Modules {
		maps.Copy(roots, yang.ToEntry(module).Dir)
	}
	var page strings.Builder
	page.WriteString(preface)
	for _, root := range sorted(roots) {
		if !root.ReadOnly() {
			fmt.Fprintf(&page, "\n## /%s\n", root.Name)
			writeContainer(&page, "", root)
		}
	}
	return os.WriteFile(output, []byte(page.String()), 0o644)
}

func sorted(entries map[string]*yang.Entry) []*yang.Entry {
	return slices.SortedFunc(maps.Values(entries), func(a, b *yang.Entry) int { return strings.Compare(a.Name, b.Name) })
}

func writeContainer(page *strings.Builder, path string, container *yang.Entry) {
	if !container.IsChoice() && !container.IsCase() {
		path += "/" + container.Name
	}
	keys := strings.Fields(container.Key)
	for _, key := range keys {
		path += "[" + key + "]"
	}
	var rows []string
	var nested []*yang.Entry
	for _, child := range sorted(container.Dir) {
		switch {
		case child.ReadOnly() || slices.Contains(keys, child.Name):
		case child.IsDir():
			nested = append(nested, child)
		default:
			rows = append(rows, row(child))
		}
	}
	if len(rows) > 0 {
		fmt.Fprintf(page, "\n### `%s`\n\n| Leaf | Type | Default | Meaning |\n|---|---|---|---|\n%s", path, strings.Join(rows, ""))
	}
	for _, child := range nested {
		writeContainer(page, path, child)
	}
}

func row(leaf *yang.Entry) string {
	kind := typeName(leaf.Type)
	if leaf.IsLeafList() {
		kind = "list of " + kind
	}
	if source, ok := leaf.Node.(*yang.Leaf); ok && source.Units != nil {
		kind += ", in " + source.Units.Name
	}
	fallback := strings.Join(leaf.DefaultValues(), ", ")
	if leaf.Mandatory == yang.TSTrue {
		fallback = "required"
	}
	cell := func(text string) string {
		return strings.ReplaceAll(strings.Join(strings.Fields(text), " "), "|", `\|`)
	}
	return fmt.Sprintf("| `%s` | %s | %s | %s |\n", leaf.Name, cell(kind), cell(fallback), cell(leaf.Description))
}

func typeName(t *yang.YangType) string {
	var names []string
	switch {
	case t.Kind == yang.Yenum:
		names = t.Enum.Names()
	case t.Kind == yang.Yidentityref:
		for _, identity := range t.IdentityBase.Values {
			names = append(names, identity.Name)
		}
		slices.Sort(names)
	case t.Name == "union":
		for _, member := range t.Type {
			names = append(names, typeName(member))
		}
	case len(t.Range) > 0 && t.Name == t.Kind.String() && !isWholeRange(t):
		return t.Range.String()
	default:
		return t.Name
	}
	return strings.Join(names, " or ")
}

func isWholeRange(t *yang.YangType) bool {
	base := yang.BaseTypedefs[t.Name]
	return base != nil && t.Range.Equal(base.YangType.Range)
}
