package config

import "github.com/weftnos/weft/internal/core/schema/data"

// transientSubtree holds orders that last seconds. A change within it is
// validated and applied like any other, but is not stored and makes no commit.
const transientSubtree = "/swap"

// durable returns what is to be stored of a configuration.
func (c *Config) durable() *Config {
	path, err := c.Schema.Path(transientSubtree)
	if err != nil || !c.Has(transientSubtree) {
		return c
	}
	edit := data.NewEdit(c.Schema, c.Root)
	edit.Delete(path)
	return &Config{Schema: c.Schema, Root: edit.Root(), parked: c.parked}
}

// applyTransient makes a change that lies wholly in the transient subtree.
func (s *Store) applyTransient(previous, next *Config) (Result, error) {
	if err := validate(s.hooks, previous, next); err != nil {
		return Result{}, err
	}
	if err := s.apply(previous, next); err != nil {
		return Result{}, err
	}
	s.publish(next)
	return Result{Previous: previous, Next: next}, nil
}
