package client

import (
	"maps"
	"slices"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/weftnos/weft/internal/core/schema"
)

// ParsePath reads a path such as /interfaces/interface[name=eth0]/state.
func ParsePath(text string) (*gnmi.Path, error) {
	elems, err := schema.ParsePath(text)
	if err != nil {
		return nil, err
	}
	path := &gnmi.Path{}
	for _, elem := range elems {
		path.Elem = append(path.Elem, &gnmi.PathElem{Name: elem.Name, Key: elem.Keys})
	}
	return path, nil
}

func parsePaths(texts []string) ([]*gnmi.Path, error) {
	paths := make([]*gnmi.Path, len(texts))
	for i, text := range texts {
		var err error
		if paths[i], err = ParsePath(text); err != nil {
			return nil, err
		}
	}
	return paths, nil
}

// EscapeKey makes any text fit to stand as a key's value in a path.
var EscapeKey = strings.NewReplacer(`\`, `\\`, `]`, `\]`).Replace

// FormatPath undoes [ParsePath].
func FormatPath(elems []*gnmi.PathElem) string {
	var text strings.Builder
	for _, elem := range elems {
		text.WriteString("/" + formatElem(elem))
	}
	if text.Len() == 0 {
		return "/"
	}
	return text.String()
}

func formatElem(elem *gnmi.PathElem) string {
	text := elem.Name
	if len(elem.Key) == 0 {
		return text
	}
	for _, key := range slices.Sorted(maps.Keys(elem.Key)) {
		text += "[" + key + "=" + EscapeKey(elem.Key[key]) + "]"
	}
	return text
}
