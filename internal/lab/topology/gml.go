package topology

import (
	"html"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"
)

// readGML reads the Graph Modelling Language: nested lists of keys and values.
func readGML(b *builder, text []byte) error {
	p := &gmlParser{rest: string(text), line: 1}
	root, err := p.list(0)
	if err != nil {
		return err
	}
	var graph *yaml.Node
	for key, value := range entries(root) {
		if foldKey(key.Value) != "graph" {
			continue
		}
		if graph != nil {
			return errorAt(key.Line, "a second graph: keep one")
		}
		graph = value
	}
	if graph == nil {
		return errorAt(1, `this GML has no "graph [ ... ]"`)
	}
	if label := childText(graph, "label", "name"); label != "" {
		b.topology.Name = label
	}
	b.directed = childText(graph, "directed") == "1"
	records := map[string][]*record{}
	for key, value := range entries(graph) {
		kind := foldKey(key.Value)
		records[kind] = append(records[kind], flatten(value))
	}
	return b.addAll(records["node"], records["edge"])
}

type gmlParser struct {
	budget
	rest string
	line int
}

// list reads keys and values up to the closing bracket, or at depth 0 the end.
func (p *gmlParser) list(depth int) (*yaml.Node, error) {
	list := &yaml.Node{Kind: yaml.MappingNode, Line: p.line}
	for {
		key, err := p.token()
		switch {
		case err != nil:
			return nil, err
		case key == "" && depth == 0, key == "]" && depth > 0:
			return list, nil
		case key == "":
			return nil, errorAt(list.Line, "this [ is never closed")
		case strings.ContainsAny(key, `[]"`):
			return nil, errorAt(p.line, "expected a key, found %.40s", key)
		}
		keyNode := scalar(key, p.line)
		value, err := p.value(key, depth)
		if err != nil {
			return nil, err
		}
		list.Content = append(list.Content, keyNode, value)
	}
}

func (p *gmlParser) value(key string, depth int) (*yaml.Node, error) {
	if err := p.spend(p.line, depth); err != nil {
		return nil, err
	}
	token, err := p.token()
	switch {
	case err != nil:
		return nil, err
	case token == "" || token == "]":
		return nil, errorAt(p.line, "%.40s has no value", key)
	case token == "[":
		return p.list(depth + 1)
	default:
		return scalar(html.UnescapeString(strings.Trim(token, `"`)), p.line), nil
	}
}

// token returns a bracket, a word or a string with its quotes, or "" at the end.
func (p *gmlParser) token() (string, error) {
	p.skipSpace()
	switch {
	case p.rest == "":
		return "", nil
	case p.rest[0] == '[' || p.rest[0] == ']':
		return p.take(1), nil
	case p.rest[0] == '"':
		end := strings.IndexByte(p.rest[1:], '"')
		if end < 0 {
			return "", errorAt(p.line, "this quote is never closed")
		}
		return p.take(end + 2), nil
	default:
		return p.takeUntil(endsWord), nil
	}
}

func (p *gmlParser) skipSpace() {
	for {
		p.take(len(p.rest) - len(strings.TrimLeftFunc(p.rest, unicode.IsSpace)))
		if !strings.HasPrefix(p.rest, "#") {
			return
		}
		p.takeUntil(func(char rune) bool { return char == '\n' })
	}
}

func endsWord(char rune) bool { return unicode.IsSpace(char) || strings.ContainsRune(`[]"`, char) }

func (p *gmlParser) takeUntil(stops func(rune) bool) string {
	if end := strings.IndexFunc(p.rest, stops); end >= 0 {
		return p.take(end)
	}
	return p.take(len(p.rest))
}

func (p *gmlParser) take(n int) string {
	taken := p.rest[:n]
	p.rest = p.rest[n:]
	p.line += strings.Count(taken, "\n")
	return taken
}
