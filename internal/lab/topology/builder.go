package topology

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// warningsPerKind keeps a file with one habit from burying its other warnings.
const warningsPerKind = 5

// builder makes one topology from the records of any format.
type builder struct {
	file     string
	topology *Topology
	// byName and byFolded give node indexes by exact and by loose name.
	byName    map[string]int
	byFolded  map[string][]int
	nodeLines []int
	linkLines []int
	places    map[int]place
	// listsNodes is false for a bare list of links, whose nodes need no warning.
	listsNodes bool
	// directed files give each direction of a link as a link of its own.
	directed bool
	warnings map[string]int
}

func newBuilder(file string) *builder {
	base := filepath.Base(file)
	return &builder{
		file:     file,
		topology: &Topology{Name: strings.TrimSuffix(base, filepath.Ext(base))},
		byName:   map[string]int{},
		byFolded: map[string][]int{},
		places:   map[int]place{},
		warnings: map[string]int{},
	}
}

func (b *builder) warn(line int, format string, args ...any) {
	b.warnings[format]++
	count := b.warnings[format]
	if count > warningsPerKind {
		return
	}
	warning := fmt.Sprintf("%s:%d: %s", b.file, line, fmt.Sprintf(format, args...))
	if count == warningsPerKind {
		warning += " (any more like this are not shown)"
	}
	b.topology.Warnings = append(b.topology.Warnings, warning)
}

var wholeWithFraction = regexp.MustCompile(`^(\d+)\.0+$`)

// foldName makes "Köln" and "KÖLN" the same, and "7" and "7.0".
func foldName(name string) string {
	name = strings.Join(strings.Fields(norm.NFC.String(name)), " ")
	return wholeWithFraction.ReplaceAllString(strings.ToLower(name), "$1")
}

func (b *builder) newNode(name string, line int) (int, error) {
	index := len(b.topology.Nodes)
	if index == MaxNodes {
		return 0, errorAt(line, "%v", errTooManyNodes)
	}
	b.topology.Nodes = append(b.topology.Nodes, Node{Name: name})
	b.nodeLines = append(b.nodeLines, line)
	b.byName[name] = index
	folded := foldName(name)
	b.byFolded[folded] = append(b.byFolded[folded], index)
	return index, nil
}

// addNode lists a node, and returns its index. All nodes come before any link.
func (b *builder) addNode(r *record) (int, error) {
	b.listsNodes = true
	id, found := r.get("id", "nodeid", "name", "label")
	if !found {
		return 0, errorAt(r.line, "a node has no id")
	}
	index, repeated := b.byName[id.value]
	if repeated {
		b.warn(r.line, "node %q is listed again, and taken as one", id.value)
	} else {
		var err error
		if index, err = b.newNode(id.value, r.line); err != nil {
			return 0, err
		}
	}
	node := &b.topology.Nodes[index]
	if label, found := r.get("label", "name", "hostname"); found && label.key != id.key {
		if node.Label != "" && node.Label != label.value {
			return 0, errorAt(r.line, "node %q is %q here, but %q on line %d", node.Name, label.value, node.Label, b.nodeLines[index])
		}
		node.Label = label.value
	}
	b.locate(index, r)
	return index, nil
}

// endpoint returns the node that one end of a link names.
func (b *builder) endpoint(r *record, keys []string) (int, error) {
	end, found := r.get(keys...)
	if !found {
		return 0, errorAt(r.line, "a link has no %s", keys[0])
	}
	if index, found := b.byName[end.value]; found {
		return index, nil
	}
	switch similar := b.byFolded[foldName(end.value)]; len(similar) {
	case 0:
		if b.listsNodes {
			b.warn(end.line, "a link names the unlisted node %q, which was added", end.value)
		}
		return b.newNode(end.value, end.line)
	case 1:
		b.warn(end.line, "%q is taken as node %q", end.value, b.topology.Nodes[similar[0]].Name)
		b.byName[end.value] = similar[0]
		return similar[0], nil
	default:
		nodes := b.topology.Nodes
		return 0, errorAt(end.line, "%q could be node %q or node %q", end.value, nodes[similar[0]].Name, nodes[similar[1]].Name)
	}
}

// addLink adds the link that a record describes.
func (b *builder) addLink(r *record) error {
	link, err := b.readLink(r)
	if err != nil {
		return err
	}
	return b.keepLink(link, r.line)
}

func (b *builder) keepLink(link Link, line int) error {
	if link.A == link.B {
		b.warn(line, "a link from node %q to itself was left out", b.topology.Nodes[link.A].Name)
		return nil
	}
	if len(b.topology.Links) == MaxLinks {
		return errorAt(line, "%v", errTooManyLinks)
	}
	b.topology.Links = append(b.topology.Links, link)
	b.linkLines = append(b.linkLines, line)
	return nil
}

// addAll adds a file's nodes and then its links.
func (b *builder) addAll(nodes, links []*record) error {
	for _, node := range nodes {
		if _, err := b.addNode(node); err != nil {
			return err
		}
	}
	for _, link := range links {
		if err := b.addLink(link); err != nil {
			return err
		}
	}
	return nil
}

func (b *builder) finish() error {
	t := b.topology
	if len(t.Nodes) == 0 {
		return errors.New("holds no nodes and no links")
	}
	b.project()
	if b.directed || t.Medium == Radio {
		b.mergeLinks()
	}
	if t.Range > 0 && len(t.Links) == 0 {
		if err := t.linkInRange(); err != nil {
			return err
		}
	}
	return b.assignIDs()
}
