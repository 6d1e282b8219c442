package config

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/schema/data"
	"github.com/weftnos/weft/internal/textfile"
)

// MaxFileSize is the largest configuration file, in bytes.
const MaxFileSize = 64 << 20

const fileVersion = "1"

// File is a configuration file that has been parsed, but not yet checked.
type File struct {
	name, digest string
	document     data.Document
}

// ReadFile reads a YAML or JSON configuration file.
func ReadFile(name string) (*File, error) {
	text, err := textfile.Read(name, MaxFileSize)
	if err != nil {
		return nil, err
	}
	return ParseFile(name, text)
}

// ParseFile is [ReadFile] for a file's content.
func ParseFile(name string, content []byte) (*File, error) {
	text, err := textfile.ReadFrom(name, bytes.NewReader(content), MaxFileSize)
	if err != nil {
		return nil, err
	}
	// An export that failed leaves such a file, which would wipe the configuration.
	if len(bytes.TrimSpace(text)) == 0 {
		return nil, &schema.Error{File: name, Cause: "the file is empty: write {} to mean no configuration"}
	}
	file := &File{name: name, digest: digest(text)}
	if file.document, err = parse(text); err != nil {
		return nil, file.named(err)
	}
	at := slices.IndexFunc(file.document.Items, func(member data.Document) bool { return schema.Fold(member.Name) == "version" })
	if at < 0 {
		return file, nil
	}
	if version := file.document.Items[at]; strings.TrimSpace(version.Text) != fileVersion {
		cause := fmt.Sprintf("version %.20q is not known: expected %s", version.Text, fileVersion)
		return nil, &schema.Error{File: name, Line: version.Line, Cause: cause}
	}
	file.document.Items = slices.Delete(file.document.Items, at, at+1)
	return file, nil
}

// parse tries JSON first where it may be that, as it is several times quicker.
func parse(text []byte) (data.Document, error) {
	if !bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) {
		return parseYAML(text)
	}
	document, err := data.ParseJSON(text)
	if err != nil {
		if flow, yamlErr := parseYAML(text); yamlErr == nil {
			return flow, nil
		}
	}
	return document, err
}

// Check holds the file to a schema, and to hooks' Validate, with no daemon.
func (f *File) Check(model *schema.Schema, hooks ...Hook) (*Config, error) {
	empty := &Config{Schema: model}
	config, err := overlay(empty, f, nil)
	if err == nil {
		err = f.locate(validate(hooks, empty, config), model)
	}
	return config, err
}

func (f *File) mergeInto(edit *data.Edit) error {
	return f.named(data.Merger{Edit: edit, Loose: true}.Merge(nil, f.document))
}

func (f *File) named(err error) error {
	if fault, ok := errors.AsType[*schema.Error](err); ok {
		fault.File = f.name
	}
	return err
}

// locate adds the file's name, and if it can a line, to an error about the
// configuration as a whole. The file may be nil.
func (f *File) locate(err error, model *schema.Schema) error {
	fault, hasPath := errors.AsType[*schema.Error](err)
	switch {
	case f == nil || hasPath && fault.File != "":
		return err
	case hasPath:
		return &schema.Error{File: f.name, Line: f.lineOf(fault.Path, model), Path: fault.Path, Cause: fault.Cause}
	case errors.Is(err, ErrRejected):
		return fmt.Errorf("%s: %w", f.name, err)
	}
	return err
}

// lineOf returns the line of a path, or of the nearest thing above it.
func (f *File) lineOf(target string, model *schema.Schema) int {
	nearest, depth := 0, 0
	wanted, _ := model.Path(target)
	merger := data.Merger{Edit: data.NewEdit(model, nil), Loose: true, Seen: func(path schema.Path, line int) {
		if len(path) > depth && path.Covers(wanted) {
			nearest, depth = line, len(path)
		}
	}}
	// The file has merged once already, so it cannot fail now.
	_ = merger.Merge(nil, f.document)
	return nearest
}
