package metrics

import (
	"fmt"
	"slices"
	"strings"

	"github.com/weftnos/weft/internal/core/schema"
)

// family holds the samples of one leaf.
type family struct {
	name, path, kind string
	samples          []byte
}

func isNumeric(leaf *schema.Node) bool {
	return slices.Contains([]schema.Base{schema.Int, schema.Uint, schema.Decimal, schema.Bool}, leaf.Type.Base)
}

// isMetric admits free text only outside lists, and only if it is steady, as
// each value makes a series.
func isMetric(leaf *schema.Node) bool {
	if leaf.Kind != schema.Leaf || leaf.Key != nil {
		return false
	}
	switch leaf.Type.Base {
	case schema.Enumeration, schema.Identity:
		return true
	case schema.String:
		return !leaf.Sampled && leaf.Group.Kind != schema.List
	}
	return isNumeric(leaf)
}

var (
	toIdentifier = strings.NewReplacer("-", "_", ".", "_")
	escapeLabel  = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)
	// reservedSuffixes belong to counters, histograms and summaries.
	reservedSuffixes = []string{"total", "count", "sum", "bucket"}
)

// newFamily names a leaf by its path, without the containers that say nothing:
// state, counters, and those that only wrap a list.
func newFamily(leaf *schema.Node) *family {
	f := &family{name: "weft", path: leaf.String(), kind: "gauge"}
	for _, step := range leaf.Below(nil)[1:] {
		node := step.Node
		wrapsList := node.Kind == schema.Container && len(node.Children) == 1 && node.Children[0].Kind == schema.List
		if node.Kind != schema.Container || !wrapsList && node.Name != "state" && node.Name != "counters" {
			f.name += "_" + toIdentifier.Replace(strings.ToLower(node.Name))
		}
	}
	switch {
	case !isNumeric(leaf):
		f.name += "_info"
	case strings.HasPrefix(leaf.Type.Name, "counter"), leaf.Type.Name == "uint64" && leaf.Parent.Name == "counters":
		f.name, f.kind = strings.TrimSuffix(f.name, "_total")+"_total", "counter"
	case slices.Contains(reservedSuffixes, f.name[strings.LastIndexByte(f.name, '_')+1:]):
		f.name += "_value"
	}
	return f
}

// labelsOf gives a label for each key, named by its list and itself.
func labelsOf(path schema.Path) []string {
	var names, labels []string
	for _, step := range path {
		for i, key := range step.Keys {
			name := step.Node.Keys[i].Name
			if !strings.HasPrefix(name, step.Node.Name) {
				name = step.Node.Name + "_" + name
			}
			for name = toIdentifier.Replace(strings.ToLower(name)); slices.Contains(names, name); {
				name = "inner_" + name
			}
			names, labels = append(names, name), append(labels, label(name, key))
		}
	}
	return slices.Clip(labels)
}

func label(name, value string) string { return name + `="` + escapeLabel.Replace(value) + `"` }

func (f *family) add(labels []string, value any) {
	switch v := value.(type) {
	case string:
		labels, value = append(labels, label("value", v)), 1
	case bool:
		if value = 0; v {
			value = 1
		}
	}
	f.samples = append(f.samples, f.name...)
	if len(labels) > 0 {
		f.samples = fmt.Appendf(f.samples, "{%s}", strings.Join(labels, ","))
	}
	f.samples = fmt.Appendf(f.samples, " %s\n", schema.Format(value))
}
