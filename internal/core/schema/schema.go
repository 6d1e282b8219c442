// Package schema compiles YANG source, at run time, into a small immutable
// tree that checks paths and values.
//
// Every constraint in a module that loads is enforced, here or in
// [github.com/weftnos/weft/internal/core/schema/data]. A module that uses any other,
// such as must or when, is refused.
//
// Extensions are matched by name, whatever module defines them: secret (never
// read back), sampled (changes too often to stream), extension (ours, under an
// OpenConfig root) and telemetry-atomic (always sent whole).
package schema

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/openconfig/goyang/pkg/yang"

	"github.com/weftnos/weft/internal/plugin/yangsource"
)

// Schema is a set of modules and the tree they define.
type Schema struct {
	Root *Node
	// Modules is sorted by name.
	Modules []Module
}

// Module is one YANG module or submodule.
type Module struct {
	Name, Organization string
	// Version is the openconfig-version, or else the newest revision.
	Version string
	Source  string
}

// Load compiles sets of sources, each held by module name. Where two sets hold
// one name, the later wins.
func Load(sets ...map[string]string) (loaded *Schema, err error) {
	sources := map[string]string{}
	for _, set := range sets {
		maps.Copy(sources, set)
	}
	defer func() {
		// goyang panics on some malformed modules, and plugins supply these.
		if cause := recover(); cause != nil {
			loaded, err = nil, fmt.Errorf("malformed YANG: %v", cause)
		}
	}()
	parsed, err := yangsource.Parse(sources)
	if err != nil {
		return nil, err
	}
	loaded = &Schema{Root: &Node{Kind: Container, Config: true}}
	compiler := compiler{types: map[*yang.YangType]*Type{}}
	for _, name := range slices.Sorted(maps.Keys(sources)) {
		loaded.Modules = append(loaded.Modules, describe(yangsource.Named(parsed, name), sources[name]))
		if module := parsed.Modules[name]; module != nil {
			compiler.addChildren(loaded.Root, yang.ToEntry(module), nil)
		}
	}
	compiler.finish(loaded.Root)
	if len(compiler.errs) > 0 {
		return nil, errors.Join(compiler.errs...)
	}
	return loaded, nil
}

// Module returns the module with a name.
func (s *Schema) Module(name string) (Module, bool) {
	at := slices.IndexFunc(s.Modules, func(m Module) bool { return m.Name == name })
	if at < 0 {
		return Module{}, false
	}
	return s.Modules[at], true
}

func describe(module *yang.Module, source string) Module {
	described := Module{Name: module.Name, Version: module.Current(), Source: source}
	if module.Organization != nil {
		described.Organization = module.Organization.Name
	}
	if version := extension(module.Extensions, "openconfig-version"); version != nil {
		described.Version = version.Argument
	}
	return described
}
