package yangsource

import (
	"fmt"
	"slices"
	"strings"

	"github.com/openconfig/goyang/pkg/yang"
)

// Limits on a module once every grouping, typedef and base identity is written out.
const (
	maxStatements = 250_000
	maxNesting    = 128
)

// defines maps a statement that refers to a definition to the keyword of that.
var defines = map[string]string{"uses": "grouping", "type": "typedef", "base": "identity"}

// scope is a statement that holds definitions, or the top of a module with its submodules.
type scope struct {
	holder *yang.Statement
	module string
}

type definition struct {
	scope
	keyword, name string
}

type prefixIn struct{ module, prefix string }

type extent struct{ statements, nesting int }

// unfolder measures modules as goyang would unfold them. goyang follows a
// circular definition until the stack overflows, which no recover survives.
type unfolder struct {
	scopes      map[*yang.Statement]scope
	definitions map[definition][]*yang.Statement
	prefixes    map[prefixIn][]string
	// measured holds the zero value for a statement that is being measured.
	measured map[*yang.Statement]extent
}

// checkUnfolding refuses definitions that are circular, or that multiply beyond the limits.
func checkUnfolding(modules []*yang.Module) error {
	u := unfolder{
		scopes: map[*yang.Statement]scope{}, definitions: map[definition][]*yang.Statement{},
		prefixes: map[prefixIn][]string{}, measured: map[*yang.Statement]extent{},
	}
	for _, module := range modules {
		main := MainName(module)
		u.bind(prefixIn{main, module.GetPrefix()}, main)
		for _, imported := range module.Import {
			u.bind(prefixIn{main, imported.Prefix.Name}, imported.Name)
		}
		u.index(module.Source, scope{module: main})
	}
	for _, module := range modules {
		if _, err := u.measure(module.Source, 0); err != nil {
			return err
		}
	}
	return nil
}

func (u *unfolder) bind(prefix prefixIn, module string) {
	if !slices.Contains(u.prefixes[prefix], module) {
		u.prefixes[prefix] = append(u.prefixes[prefix], module)
	}
}

func (u *unfolder) index(parent *yang.Statement, within scope) {
	for _, statement := range parent.SubStatements() {
		u.scopes[statement] = within
		switch statement.Keyword {
		case "grouping", "typedef", "identity":
			key := definition{within, statement.Keyword, statement.Argument}
			u.definitions[key] = append(u.definitions[key], statement)
		}
		u.index(statement, scope{statement, within.module})
	}
}

// meanings returns every definition that a statement could refer to.
func (u *unfolder) meanings(statement *yang.Statement) (found []*yang.Statement) {
	keyword, refers := defines[statement.Keyword]
	if !refers {
		return nil
	}
	within := u.scopes[statement]
	modules := []string{within.module}
	prefix, name, prefixed := strings.Cut(statement.Argument, ":")
	if prefixed {
		modules = u.prefixes[prefixIn{within.module, prefix}]
	} else {
		name = statement.Argument
	}
	for _, module := range modules {
		found = append(found, u.definitions[definition{scope{module: module}, keyword, name}]...)
	}
	for ; within.holder != nil && slices.Contains(modules, within.module); within = u.scopes[within.holder] {
		found = append(found, u.definitions[definition{within, keyword, name}]...)
	}
	return found
}

func (u *unfolder) measure(statement *yang.Statement, depth int) (extent, error) {
	fail := func(format string, args ...any) (extent, error) {
		return extent{}, fmt.Errorf("%s: %s %s %s", statement.Location(), statement.Keyword, statement.Argument, fmt.Sprintf(format, args...))
	}
	size, seen := u.measured[statement]
	switch {
	case seen && size == extent{}:
		return fail("is defined in terms of itself")
	case depth+size.nesting > maxNesting:
		return fail("is nested more than %d deep", maxNesting)
	case seen:
		return size, nil
	case misnamed(statement):
		return fail("is not a valid name")
	}
	u.measured[statement] = extent{}
	size = extent{statements: 1}
	for _, part := range slices.Concat(statement.SubStatements(), u.meanings(statement)) {
		inner, err := u.measure(part, depth+1)
		if err != nil {
			return extent{}, err
		}
		size = extent{size.statements + inner.statements, max(size.nesting, inner.nesting+1)}
		if size.statements > maxStatements {
			return fail("unfolds to more than %d statements", maxStatements)
		}
	}
	u.measured[statement] = size
	return size, nil
}

// misnamed reports a colon that would make goyang resolve a name in ways of its own.
func misnamed(statement *yang.Statement) bool {
	switch statement.Keyword {
	case "grouping", "typedef", "identity":
		return strings.Contains(statement.Argument, ":")
	case "uses", "type", "base":
		return strings.Count(statement.Argument, ":") > 1 || strings.HasPrefix(statement.Argument, ":")
	}
	return false
}
