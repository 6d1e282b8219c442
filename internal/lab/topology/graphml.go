package topology

import (
	"cmp"
	"strings"
)

// graphML gathers the records of a GraphML document.
type graphML struct {
	// names gives the attribute that each key stands for.
	names map[string]string
	// defaults holds the default fields of "node", "edge" and "all".
	defaults     map[string][]field
	nodes, links []*record
}

func readGraphML(b *builder, text []byte) error {
	root, err := parseXML(text)
	if err != nil {
		return err
	}
	if root.name != "graphml" {
		return errorAt(root.line, "this XML is <%s>, not <graphml>", root.name)
	}
	g := &graphML{names: map[string]string{}, defaults: map[string][]field{}}
	for _, key := range root.named("key") {
		g.addKey(key)
	}
	graphs := root.named("graph")
	if len(graphs) != 1 {
		return errorAt(root.line, "holds %d graphs, where one is needed", len(graphs))
	}
	if label, found := g.record(graphs[0]).get("label", "name"); found {
		b.topology.Name = label.value
	}
	b.directed = strings.EqualFold(graphs[0].attributes["edgedefault"], "directed")
	if err := g.addGraph(graphs[0]); err != nil {
		return err
	}
	return b.addAll(g.nodes, g.links)
}

func (g *graphML) addKey(key *element) {
	id := key.attributes["id"]
	g.names[id] = cmp.Or(key.attributes["attr.name"], id)
	kind := strings.ToLower(cmp.Or(key.attributes["for"], "all"))
	for _, value := range key.named("default") {
		defaults := record{fields: g.defaults[kind]}
		defaults.add(g.names[id], string(value.text), value.line)
		g.defaults[kind] = defaults.fields
	}
}

func (g *graphML) addGraph(graph *element) error {
	for _, item := range graph.children {
		switch nested := item.named("graph"); {
		case item.name == "hyperedge":
			return errorAt(item.line, "a hyperedge is not a link: join its nodes in pairs")
		case item.name == "edge":
			g.links = append(g.links, g.record(item))
		case item.name == "node" && len(nested) > 0:
			// Editors draw a group of nodes as a node that holds a graph.
			if err := g.addGraph(nested[0]); err != nil {
				return err
			}
		case item.name == "node":
			g.nodes = append(g.nodes, g.record(item))
		}
	}
	return nil
}

// maxDefaults bounds what a small file can attach to each of its elements.
const maxDefaults = 64

func (g *graphML) record(item *element) *record {
	r := &record{line: item.line}
	for _, name := range []string{"id", "source", "target"} {
		r.add(name, item.attributes[name], item.line)
	}
	for _, data := range item.named("data") {
		key := data.attributes["key"]
		r.add(cmp.Or(g.names[key], key), string(data.text), data.line)
		r.addDrawing(data)
	}
	for _, defaults := range [][]field{g.defaults[item.name], g.defaults["all"]} {
		r.fields = append(r.fields, defaults[:min(len(defaults), maxDefaults)]...)
	}
	return r
}

// addDrawing takes the label and position from a yEd drawing of a node.
func (r *record) addDrawing(drawing *element) {
	for _, part := range drawing.children {
		switch part.name {
		case "nodelabel":
			r.add("label", string(part.text), part.line)
		case "geometry":
			r.add("x", part.attributes["x"], part.line)
			r.add("y", part.attributes["y"], part.line)
		default:
			r.addDrawing(part)
		}
	}
}
