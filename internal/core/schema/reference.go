package schema

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// Reference is a compiled leafref path: it climbs from a leaf to From, and
// descends to Target.
type Reference struct {
	From, Target *Node
	// Where holds the path's predicates.
	Where []Predicate
}

// Predicate keeps the list entries whose Key equals the value of another leaf.
type Predicate struct {
	Key    *Node
	Equals *Reference
}

var predicateSyntax = regexp.MustCompile(`^\[([^=]+)=current\(\)/([^\]]+)\]`)

// parseReference reads the path-arg of RFC 7950, section 14.
func parseReference(leaf *Node, text string) (*Reference, error) {
	text = strings.Join(strings.Fields(text), "")
	reference := &Reference{From: leaf}
	for strings.HasPrefix(text, "/") && reference.From.Parent != nil {
		reference.From = reference.From.Parent
	}
	for strings.HasPrefix(text, "../") && reference.From.Parent != nil {
		reference.From, text = reference.From.Parent, text[len("../"):]
	}
	node := reference.From
	for text != "" {
		if match := predicateSyntax.FindStringSubmatch(text); match != nil {
			equals, err := parseReference(leaf, match[2])
			key := node.Child(match[1])
			if err != nil || key == nil {
				return nil, fmt.Errorf("predicate %s does not resolve", match[0])
			}
			reference.Where = append(reference.Where, Predicate{Key: key, Equals: equals})
			text = text[len(match[0]):]
			continue
		}
		text = strings.TrimPrefix(text, "/")
		end := strings.IndexAny(text+"/", "/[")
		child := node.Child(text[:end])
		if child == nil {
			return nil, fmt.Errorf("%s has no child %q", node, text[:end])
		}
		node, text = child, text[end:]
	}
	if !node.IsLeaf() {
		return nil, errors.New("it does not name a leaf")
	}
	reference.Target = node
	return reference, nil
}
