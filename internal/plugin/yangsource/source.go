// Package yangsource parses the YANG that plugins supply, for the daemon and for
// the test kit, so that both refuse the same text.
package yangsource

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/openconfig/goyang/pkg/yang"
)

// maxSource is the most bytes in a module. It also bounds the parser's recursion.
const maxSource = 1 << 20

// Parse hands goyang the sources, held by module name, but resolves nothing
// until they are known to be safe.
func Parse(sources map[string]string) (*yang.Modules, error) {
	parsed, names := yang.NewModules(), slices.Sorted(maps.Keys(sources))
	for _, name := range names {
		if len(sources[name]) > maxSource {
			return nil, fmt.Errorf("%s.yang is longer than the limit of %d bytes", name, maxSource)
		}
		before := countModules(parsed)
		if err := parsed.Parse(sources[name], name+".yang"); err != nil {
			return nil, err
		}
		if Named(parsed, name) == nil || countModules(parsed) != before+1 {
			return nil, fmt.Errorf("%s.yang must define module %s and no other", name, name)
		}
	}
	var modules []*yang.Module
	for _, name := range names {
		module := Named(parsed, name)
		if err := errors.Join(checkLinkage(parsed, module), screen(module.Source)); err != nil {
			return nil, err
		}
		modules = append(modules, module)
	}
	if err := checkUnfolding(modules); err != nil {
		return nil, err
	}
	return parsed, errors.Join(parsed.Process()...)
}

// Named returns the module or submodule with a name, or nil.
func Named(parsed *yang.Modules, name string) *yang.Module {
	if module := parsed.Modules[name]; module != nil {
		return module
	}
	return parsed.SubModules[name]
}

// countModules counts each once, though goyang lists it by revision too.
func countModules(parsed *yang.Modules) int {
	distinct := map[*yang.Module]bool{}
	for _, listed := range []map[string]*yang.Module{parsed.Modules, parsed.SubModules} {
		for _, module := range listed {
			distinct[module] = true
		}
	}
	return len(distinct)
}

// MainName returns a module's name, or that of the module to which a submodule belongs.
func MainName(module *yang.Module) string {
	if module.BelongsTo != nil {
		return module.BelongsTo.Name
	}
	return module.Name
}

// checkLinkage keeps goyang from searching the working directory for a missing module.
func checkLinkage(parsed *yang.Modules, module *yang.Module) error {
	for _, imported := range module.Import {
		if found := parsed.Modules[imported.Name]; found == nil || MainName(found) != imported.Name {
			return fmt.Errorf("%s: module %s is not loaded", yang.Source(imported), imported.Name)
		}
	}
	for _, included := range module.Include {
		if found := parsed.SubModules[included.Name]; found == nil || MainName(found) != MainName(module) {
			return fmt.Errorf("%s: no submodule %s of %s is loaded", yang.Source(included), included.Name, MainName(module))
		}
	}
	return nil
}

// screen refuses what would otherwise be ignored.
func screen(parent *yang.Statement) error {
	for _, statement := range parent.SubStatements() {
		keyword := statement.Keyword
		if keyword == "augment" && parent.Keyword == "uses" {
			keyword = "augment within uses"
		}
		switch keyword {
		case "must", "when", "refine", "modifier", "deviation", "anydata", "anyxml", "augment within uses":
			return fmt.Errorf("%s: %q is not supported, so it would not be enforced; leave it out and check the rule in code",
				statement.Location(), keyword)
		}
		if err := screen(statement); err != nil {
			return err
		}
	}
	return nil
}
