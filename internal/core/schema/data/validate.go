package data

import (
	"fmt"
	"slices"

	"github.com/weftnos/weft/internal/core/schema"
)

// Validate checks the constraints that span more than one value: mandatory
// nodes, numbers of elements, uniqueness and references. What root shares with
// valid, a tree that passed or nil, is only checked for references.
//
// A top-level container that holds nothing is not checked, so a plugin that is
// installed but unused demands no configuration.
func Validate(model *schema.Schema, valid, root *Branch) error {
	checker := validator{root: root, targets: map[string]map[any]bool{}}
	return checker.branch(nil, model.Root, valid, root)
}

type validator struct {
	root *Branch
	// targets caches the values that a reference may take, by where it starts.
	targets map[string]map[any]bool
}

func (v *validator) branch(path schema.Path, node *schema.Node, valid, branch *Branch) error {
	if branch != nil && branch == valid && !node.HasReferences {
		return nil
	}
	for _, child := range node.Children {
		if !child.Config || len(path) == 0 && branch.Get(child) == nil {
			continue
		}
		if err := requireChoices(path, branch, child); err != nil {
			return err
		}
		if !branch.Selects(child) {
			continue
		}
		var err error
		switch child.Kind {
		case schema.Container:
			if branch.Implies(child) {
				err = v.branch(path.Child(child), child, valid.Container(child), branch.Container(child))
			}
		case schema.List:
			err = v.list(path, child, valid.List(child), branch.List(child))
		default:
			err = v.leaf(path, child, valid.Get(child), branch.Effective(child))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func requireChoices(path schema.Path, branch *Branch, child *schema.Node) error {
	for within := child.Case; within != nil; within = within.Choice.Within {
		choice := within.Choice
		applies := choice.Within == nil || branch.chosen(child.Parent, choice.Within.Choice) == choice.Within
		if choice.Mandatory && applies && branch.chosen(child.Parent, choice) == nil {
			return path.Errorf("choice %q needs one of its cases, such as %s", choice.Name, child.Name)
		}
	}
	return nil
}

func checkCount(path schema.Path, node *schema.Node, count int) error {
	switch {
	case uint64(count) < node.Min:
		return path.Child(node).Errorf("has %d elements: at least %d are needed", count, node.Min)
	case uint64(count) > node.Max:
		return path.Child(node).Errorf("has %d elements: at most %d are allowed", count, node.Max)
	}
	return nil
}

func (v *validator) list(path schema.Path, node *schema.Node, valid, list *List) error {
	if err := checkCount(path, node, list.Len()); err != nil || list == nil || list == valid && !node.HasReferences {
		return err
	}
	for at, entry := range list.entries {
		if entry == nil || !node.HasReferences && valid.holdsAt(at, entry) {
			continue
		}
		if err := v.branch(path.Child(node, entry.Keys...), node, valid.Entry(entry.Keys), entry); err != nil {
			return err
		}
	}
	for _, leaves := range node.Unique {
		holders := map[string]*Branch{}
		for entry := range list.All() {
			var values []any
			for _, leaf := range leaves {
				values = append(values, follow(entry, leaf.Below(node), nil)...)
			}
			id := fmt.Sprintf("%#v", values)
			if other := holders[id]; other != nil && len(values) == len(leaves) {
				return path.Child(node, entry.Keys...).Errorf("%s must be unique, but is the same in %s",
					leaves[0].InGroup, path.Child(node, other.Keys...))
			}
			holders[id] = entry
		}
	}
	return nil
}

func (v *validator) leaf(path schema.Path, leaf *schema.Node, valid, value any) error {
	if value == nil && leaf.Mandatory {
		return path.Child(leaf).Errorf("is mandatory: expected %s", leaf.Type.Allowed())
	}
	if leaf.Kind == schema.LeafList {
		if err := checkCount(path, leaf, len(itemsOf(value))); err != nil {
			return err
		}
		if item, repeated := firstRepeat(valid, value); repeated {
			return path.Child(leaf).Errorf("%s is listed twice", quote(leaf, item))
		}
	}
	if leaf.Reference == nil || value == nil {
		return nil
	}
	targets := v.targetsOf(path, leaf.Reference)
	for _, item := range itemsOf(value) {
		if !targets[item] {
			return path.Child(leaf).Errorf("%s is not configured at %s", quote(leaf, item), leaf.Reference.Target)
		}
	}
	return nil
}

func quote(leaf *schema.Node, item any) string {
	if leaf.Secret {
		return "a secret"
	}
	return fmt.Sprintf("%q", schema.Format(item))
}

func itemsOf(value any) []any {
	if items, ok := value.([]any); ok || value == nil {
		return items
	}
	return []any{value}
}

func firstRepeat(valid, value any) (any, bool) {
	if schema.Equal(valid, value) {
		return nil, false
	}
	seen := make(map[any]bool, len(itemsOf(value)))
	for _, item := range itemsOf(value) {
		if seen[item] {
			return item, true
		}
		seen[item] = true
	}
	return nil, false
}

// targetsOf evaluates a reference from a leaf whose parent is at path.
func (v *validator) targetsOf(path schema.Path, reference *schema.Reference) map[any]bool {
	start := path[:slices.IndexFunc(path, func(step schema.Step) bool { return step.Node == reference.From })+1]
	id := start.String() + " " + reference.Target.String()
	allowed := map[*schema.Node]map[any]bool{}
	for _, predicate := range reference.Where {
		allowed[predicate.Key] = v.targetsOf(path, predicate.Equals)
		id += fmt.Sprint(allowed[predicate.Key])
	}
	if v.targets[id] == nil {
		v.targets[id] = map[any]bool{}
		from, _ := v.root.At(start).(*Branch)
		for _, value := range follow(from, reference.Target.Below(reference.From), allowed) {
			v.targets[id][value] = true
		}
	}
	return v.targets[id]
}

// follow returns the values at the end of steps, through every list entry whose
// keys are allowed.
func follow(branch *Branch, steps schema.Path, allowed map[*schema.Node]map[any]bool) []any {
	switch node := steps[0].Node; node.Kind {
	case schema.Container:
		if !branch.Implies(node) {
			return nil
		}
		return follow(branch.Container(node), steps[1:], allowed)
	case schema.List:
		var values []any
		for entry := range branch.List(node).All() {
			excluded := func(key *schema.Node) bool { return allowed[key] != nil && !allowed[key][entry.Get(key)] }
			if !slices.ContainsFunc(node.Keys, excluded) {
				values = append(values, follow(entry, steps[1:], allowed)...)
			}
		}
		return values
	default:
		return itemsOf(branch.Effective(node))
	}
}
