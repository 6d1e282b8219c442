package data

import (
	"errors"
	"fmt"
	"slices"

	"github.com/weftnos/weft/internal/core/schema"
)

// leafValue returns the value of a leaf or leaf-list, or the line of its fault.
func (m Merger) leafValue(leaf *schema.Node, document Document) (any, int, error) {
	if leaf.Kind == schema.Leaf {
		value, err := m.scalar(leaf, document)
		return value, document.Line, err
	}
	items := document.Items
	if document.Shape != Array && (document.Shape != Null || !m.Loose) {
		items = []Document{document}
	}
	if len(items) == 0 {
		return nil, 0, nil
	}
	values := make([]any, len(items))
	for i, item := range items {
		var err error
		if values[i], err = m.scalar(leaf, item); err != nil {
			return nil, item.Line, err
		}
	}
	return values, document.Line, nil
}

func (m Merger) scalar(leaf *schema.Node, document Document) (any, error) {
	switch document.Shape {
	case Quoted:
		// In a union, quotes prefer a string to the number that it spells.
		if leaf.Type.Base == schema.Union {
			if value, err := leaf.Type.Check(document.Text); err == nil {
				return value, nil
			}
		}
	case Bare:
		for _, member := range leaf.Type.Members {
			if member.Base == schema.String || member.Base == schema.Binary {
				continue
			}
			if value, err := member.Check(schema.Text(document.Text)); err == nil {
				return value, nil
			}
		}
	default:
		if leaf.Type.Base == schema.Empty && len(document.Items) == 1 && document.Items[0].Shape == Null {
			return true, nil
		}
		return nil, errors.New("expected " + leaf.Type.Allowed())
	}
	value, err := leaf.Type.Check(schema.Text(document.Text))
	switch {
	case err != nil && leaf.Secret:
		_, err = leaf.Check(schema.Text(document.Text))
	case m.Loose && !leaf.Secret && (err != nil || leaf.Type.Base == schema.Int || leaf.Type.Base == schema.Uint):
		value, err = leaf.Type.Check(schema.Loose(document.Text))
	}
	return value, err
}

// agreesWithKey checks a leaf, whose parent is at path, against its entry's key.
func agreesWithKey(path schema.Path, leaf *schema.Node, value any) error {
	if leaf.Key == nil {
		return nil
	}
	list := leaf.Key.Parent
	entry := path[slices.IndexFunc(path, func(step schema.Step) bool { return step.Node == list })]
	if key := entry.Keys[leaf.Key.Index]; key != schema.Format(value) {
		return fmt.Errorf("%q contradicts the entry's key %q", schema.Format(value), key)
	}
	return nil
}
