package topology

import (
	"cmp"
	"strings"

	"go.yaml.in/yaml/v3"
)

var (
	nodeKeys = []string{
		"name", "id", "label", "position", "latitude", "longitude", "prefixes", "config", "flags", "host", "gateways",
	}
	linkKeys = []string{
		"from", "to", "source", "target", "cost", "rate", "delay", "loss", "delivery", "mtu", "interfaces", "addresses",
	}
)

func (b *builder) readOwnNodes(nodes *yaml.Node) error {
	if nodes == nil {
		return nil
	}
	items, err := nodeItems(nodes, "name")
	if err != nil {
		return err
	}
	b.listsNodes = true
	listed := map[int]bool{}
	for _, item := range items {
		if err := checkKeys(item, nodeKeys); err != nil {
			return err
		}
		name := childText(item, "name", "id")
		if name == "" {
			return errorAt(item.Line, "a node has no name")
		}
		// The node may be one of the generator's.
		index, known := b.byName[name]
		if !known {
			if index, err = b.newNode(name, item.Line); err != nil {
				return err
			}
		}
		if listed[index] {
			return errorAt(item.Line, "node %q is listed twice", name)
		}
		listed[index] = true
		if err := b.readOwnNode(index, item); err != nil {
			return err
		}
	}
	return nil
}

func (b *builder) readOwnNode(index int, item *yaml.Node) error {
	node, r := &b.topology.Nodes[index], flatten(item)
	node.Label = childText(item, "label")
	b.locate(index, r)
	if _, named := r.get("name"); named {
		if err := readMeasure(r, []string{"id"}, parseNodeID, &node.ID); err != nil {
			return err
		}
	}
	if position := child(item, "position"); position != nil && (position.Kind != yaml.MappingNode || node.Position == nil) {
		node.Position = &Position{}
		if err := readPair(item, "position", ParseNumber, &node.Position.X, &node.Position.Y); err != nil {
			return err
		}
	}
	return cmp.Or(
		readMeasure(r, []string{"host"}, parseBool, &node.Host),
		readList(child(item, "prefixes"), parseNetwork, &node.Prefixes),
		readList(child(item, "gateways"), parseAddress, &node.Gateways),
		readConfig(item, &node.Config),
		readFlags(item, &node.Flags),
	)
}

func (b *builder) readOwnLinks(links *yaml.Node) error {
	if links != nil && links.Kind != yaml.SequenceNode {
		return errorAt(links.Line, "links must be a list")
	}
	for _, item := range asList(links) {
		if item.Kind == yaml.MappingNode {
			if err := checkKeys(item, linkKeys); err != nil {
				return err
			}
		}
		r, err := linkRecord(item)
		if err != nil {
			return err
		}
		link, err := b.readLink(r)
		if err != nil {
			return err
		}
		if err := readOwnLink(item, r, &link); err != nil {
			return err
		}
		if err := b.keepLink(link, item.Line); err != nil {
			return err
		}
	}
	return nil
}

func readOwnLink(item *yaml.Node, r *record, link *Link) error {
	if delivery := child(item, "delivery"); delivery != nil && delivery.Kind != yaml.ScalarNode {
		if err := readPair(item, "delivery", ParseShare, &link.DeliveryAB, &link.DeliveryBA); err != nil {
			return err
		}
	}
	if addresses := child(item, "addresses"); addresses != nil {
		ends := asList(addresses)
		if len(ends) != 2 {
			return errorAt(addresses.Line, "addresses must be a pair: one address, or a list of them, for each end")
		}
		err := cmp.Or(
			readList(ends[0], parseAddressWithLength, &link.EndA.Addresses),
			readList(ends[1], parseAddressWithLength, &link.EndB.Addresses),
		)
		if err != nil {
			return err
		}
	}
	return cmp.Or(
		readMeasure(r, []string{"mtu"}, parseMTU, &link.MTU),
		readPair(item, "interfaces", parseInterfaceName, &link.EndA.Interface, &link.EndB.Interface),
	)
}

func readList[T any](list *yaml.Node, parse func(string) (T, error), target *[]T) error {
	for _, item := range asList(list) {
		if item.Kind != yaml.ScalarNode {
			return errorAt(item.Line, "expected a single value")
		}
		value, err := parse(cleanText(item.Value))
		if err != nil {
			return errorAt(item.Line, "%v", err)
		}
		*target = append(*target, value)
	}
	return nil
}

func readPair[T any](mapping *yaml.Node, key string, parse func(string) (T, error), first, second *T) error {
	pair := child(mapping, key)
	if pair == nil {
		return nil
	}
	if len(asList(pair)) != 2 {
		return errorAt(pair.Line, "%s must be a pair, as in [first, second]", key)
	}
	var values []T
	if err := readList(pair, parse, &values); err != nil {
		return err
	}
	*first, *second = values[0], values[1]
	return nil
}

func readConfig(mapping *yaml.Node, config *map[string]any) error {
	node := child(mapping, "config")
	if node == nil {
		return nil
	}
	if node.Kind != yaml.MappingNode {
		return errorAt(node.Line, "config must be a mapping, as in weftd's own file")
	}
	if err := node.Decode(config); err != nil {
		return yamlError(err)
	}
	return nil
}

// readFlags takes a list of arguments, or one string to be split at blanks.
func readFlags(mapping *yaml.Node, flags *[]string) error {
	node := child(mapping, "flags")
	if node != nil && node.Kind == yaml.ScalarNode {
		*flags = strings.Fields(node.Value)
		return nil
	}
	return readList(node, func(flag string) (string, error) { return flag, nil }, flags)
}
