package config

import (
	"slices"

	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/schema/data"
)

// Hidden stands in a [Change] for the value of a secret.
const Hidden = `"(secret)"`

// Change is a difference between two configurations.
type Change struct {
	Path string `json:"path"`
	// Old and New are JSON, or empty where there is no value. Of a leaf-list
	// they hold only the items that went and came.
	Old string `json:"old,omitempty"`
	New string `json:"new,omitempty"`
}

// Diff lists the leaves that differ between two configurations of one schema.
func Diff(before, after *Config) []Change {
	var changes []Change
	data.CompareLeaves(after.Schema.Root, before.Root, after.Root, func(difference data.Difference) {
		node, was, is := difference.Path.Last(), difference.Old, difference.New
		// An entry's key stands in its path, and under config as well.
		if node.Key == node && node.Find("../config/"+node.Name) != nil {
			return
		}
		if node.Kind == schema.LeafList {
			went, came := without(was, is), without(is, was)
			if went != nil || came != nil {
				was, is = went, came
			}
		}
		changes = append(changes, Change{Path: difference.Path.String(), Old: show(node, was), New: show(node, is)})
	})
	return changes
}

// without returns the items of one leaf-list that another lacks, or nil.
func without(list, other any) any {
	items, _ := list.([]any)
	others, _ := other.([]any)
	shared := make(map[any]bool, len(others))
	for _, item := range others {
		shared[item] = true
	}
	if items = slices.DeleteFunc(slices.Clone(items), func(item any) bool { return shared[item] }); len(items) == 0 {
		return nil
	}
	return items
}

func show(node *schema.Node, value any) string {
	if value == nil {
		return ""
	}
	if node.Secret {
		return Hidden
	}
	if _, isOrder := value.([]any); isOrder && node.Kind == schema.List {
		node = &schema.Node{Kind: schema.LeafList, Type: &schema.Type{}}
	}
	return string(data.Encoder{}.Encode(node, value))
}
