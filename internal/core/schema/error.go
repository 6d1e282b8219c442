package schema

import (
	"fmt"
	"strings"
)

// Error says what is wrong with a path or with data, and where.
type Error struct {
	// File and Line are set for data that came from a file.
	File string
	Line int
	Path string
	// Unknown is true of a well-formed path that the schema does not have.
	Unknown bool
	Cause   string
}

func (e *Error) Error() string {
	var parts []string
	switch {
	case e.File != "" && e.Line > 0:
		parts = append(parts, fmt.Sprintf("%s:%d", e.File, e.Line))
	case e.File != "":
		parts = append(parts, e.File)
	}
	if e.Path != "" {
		parts = append(parts, e.Path)
	}
	return strings.Join(append(parts, e.Cause), ": ")
}

// Errorf returns an error about the data at p.
func (p Path) Errorf(format string, args ...any) *Error {
	return &Error{Path: p.String(), Cause: fmt.Sprintf(format, args...)}
}

// NoChild returns the error for a name that parent, at p, does not have.
func (p Path) NoChild(parent *Node, name string) *Error {
	var names []string
	for _, child := range parent.Children {
		names = append(names, child.Name)
	}
	err := p.Errorf("unknown name %.80q: expected one of %s", name, strings.Join(names, ", "))
	if parent.IsLeaf() {
		err = p.Errorf("a leaf has no child %.80q", name)
	} else if config := parent.Child("config"); config != nil && config.Child(name) != nil {
		err = p.Errorf("%q belongs under \"config\"", name)
	}
	err.Unknown = true
	return err
}
