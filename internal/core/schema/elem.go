package schema

import (
	"fmt"
	"strings"
)

// MaxDepth is the most elements that a path may have.
const MaxDepth = 64

// Elem is one element of a path as a client spells it.
type Elem struct {
	Name string
	Keys map[string]string
}

// ParsePath reads a gNMI path string, such as /a/b[name=x]/c.
func ParsePath(text string) ([]Elem, error) {
	malformed := func(cause string) error { return &Error{Path: fmt.Sprintf("%.200s", text), Cause: cause} }
	elems := make([]Elem, 0, min(strings.Count(text, "/")+1, MaxDepth))
	for rest := strings.TrimPrefix(text, "/"); rest != ""; rest = strings.TrimPrefix(rest, "/") {
		end := strings.IndexAny(rest, "/[")
		if end < 0 {
			end = len(rest)
		}
		elem := Elem{Name: rest[:end]}
		for rest = rest[end:]; strings.HasPrefix(rest, "["); {
			name, tail, _ := strings.Cut(rest[1:], "=")
			value, tail, closed := cutKeyValue(tail)
			if _, repeated := elem.Keys[name]; !closed || repeated {
				return nil, malformed("each key is written once, as [name=value]")
			}
			if elem.Keys == nil {
				elem.Keys = map[string]string{}
			}
			elem.Keys[name], rest = value, tail
		}
		if elem.Name == "" || rest != "" && rest[0] != '/' {
			return nil, malformed("expected names separated by single slashes")
		}
		if elems = append(elems, elem); len(elems) > MaxDepth {
			return nil, malformed(fmt.Sprintf("deeper than the limit of %d elements", MaxDepth))
		}
	}
	return elems, nil
}

func cutKeyValue(text string) (value, rest string, closed bool) {
	var out []byte
	for i := 0; i < len(text); i++ {
		if text[i] == ']' {
			return string(out), text[i+1:], true
		}
		if text[i] == '\\' && i+1 < len(text) {
			i++
		}
		out = append(out, text[i])
	}
	return "", "", false
}
