package topology

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/weftnos/weft/internal/textfile"
)

// FormatVersion is the version of Weft's own YAML format.
const FormatVersion = 1

var topKeys = []string{"version", "name", "medium", "range", "generate", "config", "flags", "nodes", "links"}

// readYAML reads Weft's own format, in which an unknown key is an error.
func readYAML(b *builder, text []byte) error {
	root, err := parseYAML(text)
	if root == nil {
		return err
	}
	if version := child(root, "version"); version != nil {
		if number, _ := ParseNumber(version.Value); number != FormatVersion {
			return errorAt(version.Line, "version %q is not known: this release reads version %d", version.Value, FormatVersion)
		}
	}
	if err := checkKeys(root, topKeys); err != nil {
		return err
	}
	if err := b.readGenerated(child(root, "generate")); err != nil {
		return err
	}
	t, r := b.topology, flatten(root)
	t.Name = cmp.Or(childText(root, "name"), t.Name)
	err = cmp.Or(
		readMeasure(r, []string{"medium"}, parseMedium, &t.Medium),
		readMeasure(r, []string{"range"}, parsePositive, &t.Range),
		readConfig(root, &t.Config),
		readFlags(root, &t.Flags),
	)
	if err != nil {
		return err
	}
	if err := b.readOwnNodes(child(root, "nodes")); err != nil {
		return err
	}
	return b.readOwnLinks(child(root, "links"))
}

// readGenerated starts from a generator, to which the file may add.
func (b *builder) readGenerated(spec *yaml.Node) error {
	if spec == nil {
		return nil
	}
	generated, err := Generate(spec.Value)
	if err != nil {
		return errorAt(spec.Line, "%v", err)
	}
	for i, node := range generated.Nodes {
		if _, err := b.newNode(node.Name, spec.Line); err != nil {
			return err
		}
		b.topology.Nodes[i] = node
	}
	b.topology.Medium, b.topology.Range, b.topology.Links = generated.Medium, generated.Range, generated.Links
	b.linkLines = slices.Repeat([]int{spec.Line}, len(generated.Links))
	b.listsNodes = true
	return nil
}

var yamlFault = regexp.MustCompile(`(?s)^yaml: (?:unmarshal errors:\s*)?(?:line (\d+): )?(.*)`)

func yamlError(err error) error {
	match := yamlFault.FindStringSubmatch(err.Error())
	if match == nil {
		return err
	}
	line, _ := strconv.Atoi(match[1])
	return errorAt(line, "not valid YAML: %s", match[2])
}

// parseYAML returns the file's one document, or nil if it has none.
func parseYAML(text []byte) (*yaml.Node, error) {
	if len(text) > MaxYAMLSize {
		return nil, fmt.Errorf("larger than the limit of %d MiB for YAML", MaxYAMLSize>>20)
	}
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	var root *yaml.Node
	for {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			line, cause := textfile.ExplainYAML(err, text)
			return nil, errorAt(line, "%s", cause)
		case document.Content[0].Tag == nullTag:
			continue
		case root != nil:
			return nil, errorAt(document.Line, "a second YAML document: keep one")
		}
		root = document.Content[0]
		if err := resolveAliases(root, 0, &budget{}); err != nil {
			return nil, err
		}
	}
}

// resolveAliases replaces each alias and merge key by what it stands for.
func resolveAliases(node *yaml.Node, depth int, size *budget) error {
	if err := size.spend(node.Line, depth); err != nil {
		return err
	}
	for i, item := range node.Content {
		if item.Kind == yaml.AliasNode {
			node.Content[i] = item.Alias
		}
		if err := resolveAliases(node.Content[i], depth+1, size); err != nil {
			return err
		}
	}
	applyMergeKey(node)
	return refuseRepeatedKeys(node)
}

func applyMergeKey(mapping *yaml.Node) {
	at := slices.IndexFunc(mapping.Content, func(key *yaml.Node) bool { return key.Tag == "!!merge" })
	if mapping.Kind != yaml.MappingNode || at < 0 || at%2 != 0 {
		return
	}
	sources := asList(mapping.Content[at+1])
	mapping.Content = slices.Delete(mapping.Content, at, at+2)
	present := map[string]bool{}
	for key := range entries(mapping) {
		present[key.Value] = true
	}
	for _, source := range sources {
		for key, value := range entries(source) {
			if !present[key.Value] {
				present[key.Value] = true
				mapping.Content = append(mapping.Content, key, value)
			}
		}
	}
}

// asList lets a single value stand for a list of one.
func asList(node *yaml.Node) []*yaml.Node {
	switch {
	case node == nil:
		return nil
	case node.Kind == yaml.SequenceNode:
		return node.Content
	default:
		return []*yaml.Node{node}
	}
}

// structuredKeys may hold a list or a mapping. All others hold one value.
var structuredKeys = []string{
	"config", "flags", "nodes", "links", "position", "prefixes", "gateways", "delivery", "interfaces", "addresses",
}

func checkKeys(mapping *yaml.Node, allowed []string) error {
	if mapping.Kind != yaml.MappingNode {
		return errorAt(mapping.Line, "expected a mapping, with keys from: %s", strings.Join(allowed, ", "))
	}
	seen := map[string]bool{}
	for key, value := range entries(mapping) {
		folded := foldKey(key.Value)
		switch {
		case !slices.ContainsFunc(allowed, func(name string) bool { return foldKey(name) == folded }):
			return errorAt(key.Line, "unknown key %q: allowed here are %s", key.Value, strings.Join(allowed, ", "))
		case seen[folded]:
			return errorAt(key.Line, "%q is given twice", key.Value)
		case value.Kind != yaml.ScalarNode && !slices.Contains(structuredKeys, folded):
			return errorAt(key.Line, "%s must be a single value", key.Value)
		}
		seen[folded] = true
	}
	return nil
}
