package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/schema/data"
	"github.com/weftnos/weft/internal/textfile"
)

// maxAliased is the most values that aliases may repeat, which stops a small
// file from expanding without bound.
const maxAliased = 1 << 20

func parseYAML(text []byte) (data.Document, error) {
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	var found data.Document
	for {
		var root yaml.Node
		if err := decoder.Decode(&root); errors.Is(err, io.EOF) {
			return found, nil
		} else if err != nil {
			line, cause := textfile.ExplainYAML(err, text)
			return found, &schema.Error{Line: line, Cause: cause}
		}
		document, err := (&yamlConverter{}).convert(root.Content[0], 0, false)
		switch {
		case err != nil:
			return found, err
		case document.Shape == data.Null:
		case found.Shape != data.Null:
			return found, &schema.Error{Line: root.Line, Cause: "a second YAML document begins: a configuration is one"}
		default:
			found = document
		}
	}
}

type yamlConverter struct{ aliased int }

func (c *yamlConverter) convert(node *yaml.Node, depth int, aliased bool) (data.Document, error) {
	document := data.Document{Line: node.Line}
	if aliased {
		c.aliased++
	}
	switch {
	case depth > schema.MaxDepth:
		return document, &schema.Error{Line: node.Line, Cause: fmt.Sprintf("nested deeper than the limit of %d", schema.MaxDepth)}
	case c.aliased > maxAliased:
		return document, &schema.Error{Line: node.Line, Cause: fmt.Sprintf("aliases repeat more than the limit of %d values", maxAliased)}
	}
	switch node.Kind {
	case yaml.AliasNode:
		return c.convert(node.Alias, depth+1, true)
	case yaml.MappingNode:
		return c.mapping(node, depth, aliased)
	case yaml.SequenceNode:
		document.Shape = data.Array
		for _, child := range node.Content {
			item, err := c.convert(child, depth+1, aliased)
			if err != nil {
				return document, err
			}
			document.Items = append(document.Items, item)
		}
	default:
		if node.Style != 0 {
			document.Shape, document.Text = data.Quoted, node.Value
		} else if node.Tag != "!!null" {
			document.Shape, document.Text = data.Bare, node.Value
		}
	}
	return document, nil
}

func (c *yamlConverter) mapping(node *yaml.Node, depth int, aliased bool) (data.Document, error) {
	document := data.Document{Shape: data.Object, Line: node.Line}
	var inherited []data.Document
	for pair := range slices.Chunk(node.Content, 2) {
		member, err := c.convert(pair[1], depth+1, aliased)
		switch {
		case err != nil:
			return document, err
		case pair[0].Tag != "!!merge":
			member.Name, member.Line = pair[0].Value, pair[0].Line
			document.Items = append(document.Items, member)
		case member.Shape == data.Array:
			for _, parent := range member.Items {
				inherited = append(inherited, parent.Items...)
			}
		default:
			inherited = append(inherited, member.Items...)
		}
	}
	if len(inherited) == 0 {
		return document, nil
	}
	named := map[string]bool{}
	for _, member := range document.Items {
		named[member.Name] = true
	}
	for _, member := range inherited {
		if !named[member.Name] {
			named[member.Name] = true
			document.Items = append(document.Items, member)
		}
	}
	return document, nil
}
