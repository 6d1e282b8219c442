package model

import (
	"fmt"
	"strconv"
	"strings"
)

// node is a position in an RFC 7951 document that has passed YANG. The zero
// value is an absent one, whose leaves read as their defaults.
type node struct{ value any }

// at descends by names without their module prefixes.
func (n node) at(path string) node {
	for name := range strings.SplitSeq(path, "/") {
		members, _ := n.value.(map[string]any)
		n = node{}
		for key, value := range members {
			if unqualified(key) == name {
				n = node{value}
			}
		}
	}
	return n
}

func unqualified(name string) string { return name[strings.IndexByte(name, ':')+1:] }

func (n node) has(path string) bool { return n.at(path).value != nil }

func (n node) list(path string) []node {
	values, _ := n.at(path).value.([]any)
	nodes := make([]node, len(values))
	for i, value := range values {
		nodes[i] = node{value}
	}
	return nodes
}

func (n node) String() string {
	switch value := n.value.(type) {
	case nil:
		return ""
	case float64:
		return strconv.FormatFloat(value, 'f', -1, 64)
	default:
		return fmt.Sprint(value)
	}
}

func (n node) text(path string) string { return n.at(path).String() }

func (n node) texts(path string) []string {
	var texts []string
	for _, item := range n.list(path) {
		texts = append(texts, item.String())
	}
	return texts
}

func (n node) number(path string, otherwise uint32) uint32 {
	if value, ok := n.at(path).value.(float64); ok {
		return uint32(value)
	}
	return otherwise
}

func (n node) flag(path string, otherwise bool) bool {
	if value, ok := n.at(path).value.(bool); ok {
		return value
	}
	return otherwise
}
