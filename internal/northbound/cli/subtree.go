package cli

import (
	"cmp"
	"context"
	"maps"
	"path"
	"slices"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/weftnos/weft/internal/northbound/client"
	"github.com/weftnos/weft/internal/usage"
)

// showSubtree shows any part of the tree with no knowledge of it. Each word
// after the first names a part at any depth below the one before.
func showSubtree(ctx context.Context, c *client.Client, words []string) (Output, error) {
	direct := "/" + strings.TrimPrefix(strings.Join(words, "/"), "/")
	if err := checkPaths(direct); err != nil {
		return Output{}, err
	}
	root, err := c.Read(ctx, direct)
	if status.Code(err) == codes.Unimplemented && len(words) > 1 {
		if found, deepErr := c.Read(ctx, "/"+strings.Join(words, "/.../")); deepErr == nil {
			return describe(path.Base(direct), descendants(found, words[len(words)-1])), nil
		}
	}
	if status.Code(err) == codes.Unimplemented {
		return Output{}, usage.Errorf("%w (see 'weft show --help')", err)
	}
	return describe(words[len(words)-1], root.All(direct)), err
}

// descendants returns the highest parts of a tree that have a name.
func descendants(tree *client.Tree, name string) []*client.Tree {
	var found []*client.Tree
	for _, child := range tree.Children() {
		if child.Name == name {
			found = append(found, child)
		} else {
			found = append(found, descendants(child, name)...)
		}
	}
	return found
}

// describe makes a table of the leaves outside lists, and one of each list.
func describe(name string, parts []*client.Tree) Output {
	if len(parts) == 0 {
		return Output{JSON: struct{}{}, Text: name + ": nothing to show"}
	}
	output := Output{JSON: parts}
	if len(parts) == 1 && len(parts[0].Keys) == 0 {
		output.JSON = parts[0]
	}
	var l layout
	var top row
	for _, part := range parts {
		if len(part.Keys) > 0 || part.Value != nil {
			l.visit(part, "", &top, scope{})
		} else {
			l.visitChildren(part, "", &top, scope{})
		}
	}
	if len(top.cells) > 0 {
		leaves := Table{Columns: []string{"name", "value"}}
		for i, cell := range top.cells {
			leaves.Add(top.columns[i], cell)
		}
		output.Tables = append(output.Tables, leaves)
	}
	for _, table := range l.tables {
		output.Tables = append(output.Tables, *table)
	}
	return output
}

// layout gathers a table for each list.
type layout struct{ tables []*Table }

// row is named cells.
type row struct {
	columns []string
	cells   []any
}

func (r *row) add(column string, cell any) {
	if !slices.Contains(r.columns, column) {
		r.columns, r.cells = append(r.columns, column), append(r.cells, cell)
	}
}

// scope is the title and keys of the list entries around a place.
type scope struct {
	title string
	keys  row
}

func (l *layout) visitChildren(tree *client.Tree, prefix string, into *row, within scope) {
	for _, child := range tree.Children() {
		// State repeats the configuration that is in force.
		if child.Name != "config" || tree.At("state") == nil {
			l.visit(child, prefix, into, within)
		}
	}
}

func (l *layout) visit(tree *client.Tree, prefix string, into *row, within scope) {
	switch {
	case tree.Value != nil:
		into.add(path.Join(prefix, tree.Name), tree.Value)
	case len(tree.Keys) > 0:
		l.visitEntry(tree, prefix, within)
	case tree.Name == "state":
		l.visitChildren(tree, prefix, into, within)
	default:
		l.visitChildren(tree, path.Join(prefix, tree.Name), into, within)
	}
}

func (l *layout) visitEntry(entry *client.Tree, prefix string, outer scope) {
	title := path.Join(outer.title, cmp.Or(prefix, entry.Name))
	at := slices.IndexFunc(l.tables, func(t *Table) bool { return t.Title == title })
	if at < 0 {
		at, l.tables = len(l.tables), append(l.tables, &Table{Title: title})
	}
	own := row{slices.Clone(outer.keys.columns), slices.Clone(outer.keys.cells)}
	inner := scope{title, row{slices.Clone(own.columns), slices.Clone(own.cells)}}
	for _, key := range slices.Sorted(maps.Keys(entry.Keys)) {
		own.add(key, entry.Keys[key])
		inner.keys.add(entry.Name+"/"+key, entry.Keys[key])
	}
	l.visitChildren(entry, "", &own, inner)
	l.tables[at].addNamed(own.columns, own.cells)
}
