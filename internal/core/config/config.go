// Package config keeps the running configuration: transactions that are
// validated and applied as a whole, stored atomically with their history.
package config

import (
	"encoding/json"
	"slices"

	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/schema/data"
)

// Config is one configuration, and never changes.
type Config struct {
	Schema *schema.Schema
	Root   *data.Branch
	parked []parcel
}

// JSON returns an RFC 7951 object, from the root, that holds some subtrees, or
// with none everything. Secrets are included, and defaults are not. A key that
// a path leaves out matches every entry, and an unknown path matches nothing.
func (c *Config) JSON(subtrees ...string) []byte {
	return data.Encoder{IETF: true, Secrets: true}.Encode(c.Schema.Root, c.extract(subtrees))
}

// ModulesJSON is [Config.JSON] for what some modules define, with defaults and
// without what other modules add to them. It suits the modules' ygot bindings.
func (c *Config) ModulesJSON(modules ...string) []byte {
	return data.Encoder{IETF: true, Secrets: true, Defaults: true, Modules: modules}.Encode(c.Schema.Root, c.Root)
}

// Has reports whether anything is configured in some subtrees.
func (c *Config) Has(subtrees ...string) bool { return !c.extract(subtrees).Empty() }

// Differs reports whether two configurations differ within some subtrees.
func (c *Config) Differs(other *Config, subtrees ...string) bool {
	if c.Schema != other.Schema {
		return !slices.Equal(c.JSON(subtrees...), other.JSON(subtrees...))
	}
	differs := false
	data.Compare(nil, c.Schema.Root, c.extract(subtrees), other.extract(subtrees), func(data.Difference) { differs = true })
	return differs
}

func (c *Config) extract(subtrees []string) *data.Branch {
	if len(subtrees) == 0 {
		return c.Root
	}
	var paths []schema.Path
	for _, subtree := range subtrees {
		if path, err := c.Schema.Path(subtree); err == nil {
			paths = append(paths, path)
		}
	}
	return data.Extract(c.Schema, c.Root, paths)
}

// Value returns a leaf's value or default, in the form that [schema.Base]
// describes, or nil.
func (c *Config) Value(leaf string) any {
	path, err := c.Schema.Path(leaf)
	if err != nil || len(path) == 0 || !path.Last().IsLeaf() {
		return nil
	}
	branch := c.Root
	for _, step := range path[:len(path)-1] {
		if branch.Step(step) == nil && (step.Node.Kind == schema.List || !branch.Implies(step.Node)) {
			return nil
		}
		branch = branch.Step(step)
	}
	return branch.Effective(path.Last())
}

// parcel is stored configuration that the present schema cannot hold, most
// often that of a plugin that is absent. It is kept until a schema can.
type parcel struct {
	Parent  string          `json:"parent"`
	Content json.RawMessage `json:"content"`
	cause   error
}

// decode builds a configuration from its stored form, and parks what does not fit.
func decode(model *schema.Schema, content []byte, parked []parcel) (*Config, error) {
	merger := data.Merger{Edit: data.NewEdit(model, nil)}
	config := &Config{Schema: model, Root: merger.Root()}
	merger.Reject = func(parent schema.Path, member data.Document, cause error) {
		holder := data.Document{Shape: data.Object, Items: []data.Document{member}}
		config.parked = append(config.parked, parcel{parent.String(), holder.JSON(), cause})
	}
	// What was running goes last, as it is newer than anything parked.
	for _, piece := range append(slices.Clip(parked), parcel{Parent: "/", Content: content}) {
		document, err := data.ParseJSON(piece.Content)
		if err != nil {
			return nil, err
		}
		path, err := model.Path(piece.Parent)
		if err == nil {
			err = merger.Merge(path, document)
		}
		if piece.cause = err; err != nil {
			config.parked = append(config.parked, piece)
		}
	}
	return config, nil
}
