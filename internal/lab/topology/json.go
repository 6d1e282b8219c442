package topology

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"math"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// readJSON reads a NetJSON NetworkGraph, or any JSON with nodes and links.
func readJSON(b *builder, text []byte) error {
	root, err := parseJSON(text)
	if err != nil {
		return err
	}
	graph, err := findGraph(root)
	if err != nil {
		return err
	}
	if label := childText(graph, "label", "name"); label != "" {
		b.topology.Name = label
	}
	directed, _ := parseBool(childText(graph, "directed"))
	b.directed = directed || strings.EqualFold(childText(graph, "type"), "NetworkGraph")

	nodes, links, err := jsonRecords(graph)
	if err != nil {
		return err
	}
	if strings.EqualFold(childText(graph, "metric"), "etx") {
		for _, link := range links {
			deliveryFromETX(link)
		}
	}
	return b.addAll(nodes, links)
}

func findGraph(root *yaml.Node) (*yaml.Node, error) {
	if root.Kind == yaml.SequenceNode {
		return &yaml.Node{Kind: yaml.MappingNode, Content: []*yaml.Node{scalar("links", root.Line), root}}, nil
	}
	if collection := child(root, "collection"); collection != nil {
		if len(collection.Content) != 1 {
			return nil, errorAt(collection.Line, "the collection holds %d graphs: keep one", len(collection.Content))
		}
		root = collection.Content[0]
	}
	for _, candidate := range []*yaml.Node{root, child(root, "graph"), child(root, "elements")} {
		if candidate != nil && child(candidate, "links", "edges", "nodes") != nil {
			return candidate, nil
		}
	}
	return nil, errorAt(root.Line, `this JSON has no "nodes" and no "links"`)
}

func jsonRecords(graph *yaml.Node) (nodes, links []*record, err error) {
	if listed := child(graph, "nodes"); listed != nil {
		items, err := nodeItems(listed, "id")
		if err != nil {
			return nil, nil, err
		}
		for _, item := range items {
			nodes = append(nodes, flatten(item))
		}
	}
	listed := child(graph, "links", "edges")
	if listed == nil {
		return nodes, nil, nil
	}
	if listed.Kind != yaml.SequenceNode {
		return nil, nil, errorAt(listed.Line, "links must be a list")
	}
	for _, item := range listed.Content {
		link, err := linkRecord(item)
		if err != nil {
			return nil, nil, err
		}
		links = append(links, link)
	}
	return nodes, links, nil
}

// deliveryFromETX uses ETX = 1 / (forward x backward), taking both as equal.
func deliveryFromETX(link *record) {
	cost, _ := link.get("cost")
	_, hasLoss := link.measure(lossKeys...)
	if etx, err := ParseNumber(cost.value); err == nil && etx > 1 && !hasLoss {
		link.add("delivery", strconv.FormatFloat(1/math.Sqrt(etx), 'g', -1, 64), cost.line)
	}
}

type jsonParser struct {
	budget
	decoder *json.Decoder
	text    []byte
	// line is the line at offset.
	offset, line int
}

func parseJSON(text []byte) (*yaml.Node, error) {
	p := &jsonParser{decoder: json.NewDecoder(bytes.NewReader(text)), text: text, line: 1}
	p.decoder.UseNumber()
	root, err := p.value(0)
	if err != nil {
		return nil, err
	}
	if _, err := p.decoder.Token(); !errors.Is(err, io.EOF) {
		return nil, errorAt(p.currentLine(), "text follows the end of the JSON")
	}
	return root, nil
}

func (p *jsonParser) currentLine() int {
	end := max(p.offset, int(p.decoder.InputOffset()))
	p.line += bytes.Count(p.text[p.offset:end], []byte("\n"))
	p.offset = end
	return p.line
}

func (p *jsonParser) token() (json.Token, error) {
	token, err := p.decoder.Token()
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, errorAt(p.currentLine(), "the JSON ends too soon")
	}
	if err != nil {
		return nil, errorAt(p.currentLine(), "not valid JSON: %v", err)
	}
	return token, nil
}

func (p *jsonParser) value(depth int) (*yaml.Node, error) {
	token, err := p.token()
	if err != nil {
		return nil, err
	}
	node := scalar("", p.currentLine())
	if err := p.spend(node.Line, depth); err != nil {
		return nil, err
	}
	switch token := token.(type) {
	case json.Delim:
		return node, p.container(node, token, depth)
	case string:
		node.Value = token
	case json.Number:
		node.Value = wholeWithFraction.ReplaceAllString(token.String(), "$1")
	case bool:
		node.Value = strconv.FormatBool(token)
	default:
		node.Tag = nullTag
	}
	return node, nil
}

func (p *jsonParser) container(node *yaml.Node, opening json.Delim, depth int) error {
	node.Kind = yaml.SequenceNode
	if opening == '{' {
		node.Kind = yaml.MappingNode
	}
	for p.decoder.More() {
		item, err := p.value(depth + 1)
		if err != nil {
			return err
		}
		node.Content = append(node.Content, item)
	}
	if _, err := p.token(); err != nil {
		return err
	}
	return refuseRepeatedKeys(node)
}

// refuseRepeatedKeys checks a mapping, since readers differ on which one wins.
func refuseRepeatedKeys(mapping *yaml.Node) error {
	seen := map[string]bool{}
	for key := range entries(mapping) {
		if seen[key.Value] {
			return errorAt(key.Line, "%q is given twice", key.Value)
		}
		seen[key.Value] = true
	}
	return nil
}
