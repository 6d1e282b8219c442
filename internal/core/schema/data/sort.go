package data

import (
	"cmp"
	"slices"

	"github.com/weftnos/weft/internal/core/schema"
)

// Sort orders by key the entries of every list that this edit made, except
// those that the user orders. Numbers within keys compare as numbers.
func (e *Edit) Sort() { e.sortBranch(e.schema.Root, e.root) }

func (e *Edit) sortBranch(node *schema.Node, branch *Branch) {
	if branch == nil || branch.owner != e.owner {
		return
	}
	for _, child := range node.Children {
		e.sortBranch(child, branch.Container(child))
		list := branch.List(child)
		if list == nil || list.owner != e.owner {
			continue
		}
		if !child.OrderedByUser {
			list.entries = slices.SortedFunc(list.All(), func(a, b *Branch) int {
				return slices.CompareFunc(a.Keys, b.Keys, compareNaturally)
			})
			for at, entry := range list.entries {
				list.positions[JoinKeys(entry.Keys)] = at
			}
		}
		for entry := range list.All() {
			e.sortBranch(child, entry)
		}
	}
}

func compareNaturally(a, b string) int {
	for a != "" && b != "" {
		digitsA, digitsB := leadingDigits(a), leadingDigits(b)
		if digitsA == 0 || digitsB == 0 {
			digitsA, digitsB = 1, 1
		}
		if order := cmp.Or(cmp.Compare(digitsA, digitsB), cmp.Compare(a[:digitsA], b[:digitsB])); order != 0 {
			return order
		}
		a, b = a[digitsA:], b[digitsB:]
	}
	return cmp.Compare(len(a), len(b))
}

func leadingDigits(text string) int {
	count := 0
	for count < len(text) && '0' <= text[count] && text[count] <= '9' {
		count++
	}
	return count
}
