package sdktest

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/goyang/pkg/yang"
	"github.com/openconfig/ygot/ygot"

	"github.com/weftnos/weft/internal/plugin/yangsource"
	"github.com/weftnos/weft/plugins/sdk"
)

// Schema is a plugin's compiled YANG modules.
type Schema struct{ root *yang.Entry }

// NewSchema compiles a plugin's modules, with those that they import.
func NewSchema(info sdk.Info, imports map[string]string) (*Schema, error) {
	sources := map[string]string{}
	maps.Copy(sources, imports)
	maps.Copy(sources, info.Modules)
	modules, err := yangsource.Parse(sources)
	if err != nil {
		return nil, err
	}
	root := &yang.Entry{Dir: map[string]*yang.Entry{}}
	for _, module := range modules.Modules {
		maps.Copy(root.Dir, yang.ToEntry(module).Dir)
	}
	return &Schema{root}, nil
}

// Check reports each leaf that the modules lack, that is configuration, whose
// list keys are wrong, or whose value is outside its type.
func (s *Schema) Check(state sdk.Leaves) error {
	var faults []error
	for _, path := range slices.Sorted(maps.Keys(state)) {
		if err := s.checkLeaf(path, state[path]); err != nil {
			faults = append(faults, fmt.Errorf("%s: %w", path, err))
		}
	}
	return errors.Join(faults...)
}

func (s *Schema) checkLeaf(path string, value any) error {
	parsed, err := ygot.StringToStructuredPath(path)
	if err != nil {
		return err
	}
	entry := s.root
	for _, element := range parsed.GetElem() {
		if entry = child(entry, element.GetName()); entry == nil {
			return fmt.Errorf("the modules have no %q there", element.GetName())
		}
		if err := checkKeys(entry, element); err != nil {
			return err
		}
	}
	items, isList := value.([]any)
	switch {
	case entry.Type == nil:
		return errors.New("it is not a leaf")
	case !entry.ReadOnly():
		return errors.New("it is configuration, not state")
	case isList != entry.IsLeafList():
		return errors.New("a leaf-list takes a slice, and a leaf does not")
	case !isList:
		items = []any{value}
	}
	for _, item := range items {
		if err := checkValue(entry, entry.Type, item); err != nil {
			return err
		}
	}
	return nil
}

// child looks through choices and cases, which a path does not name.
func child(parent *yang.Entry, name string) *yang.Entry {
	for _, entry := range parent.Dir {
		if entry.IsChoice() || entry.IsCase() {
			entry = child(entry, name)
		}
		if entry != nil && entry.Name == name {
			return entry
		}
	}
	return nil
}

func checkKeys(entry *yang.Entry, element *gnmi.PathElem) error {
	want, got := slices.Sorted(strings.FieldsSeq(entry.Key)), slices.Sorted(maps.Keys(element.GetKey()))
	if !slices.Equal(want, got) {
		return fmt.Errorf("%s has the keys %v, not %v", entry.Name, want, got)
	}
	return nil
}
