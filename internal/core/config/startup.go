package config

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/schema/data"
)

// Setting is a command-line flag, as a change of configuration.
type Setting struct {
	// Flag names it in errors, as in "--node-id".
	Flag string
	Path string
	// Value is a leaf's value, which may be spelled as a string; items to add
	// to a leaf-list; a [json.RawMessage] to merge; or nil to create an entry.
	Value any
}

// fingerprint identifies the file and the flags that were last loaded.
type fingerprint struct {
	File  string   `json:"file,omitempty"`
	Flags []string `json:"flags,omitempty"`
}

func digest(content []byte) string { return fmt.Sprintf("%.16x", sha256.Sum256(content)) }

// Start decides the first configuration, and has every hook validate and apply
// it, with an empty one as the previous. The file's name may be empty.
//
// A file that has changed since it was last loaded replaces the stored
// configuration, and every setting is merged on top. Otherwise the stored
// configuration stands, and only the settings that are new since the last start
// are merged: restarting with the same command line undoes no Set.
func (s *Store) Start(fileName string, settings []Setting) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	file, startup, fresh, err := s.news(fileName, settings)
	if err != nil {
		return err
	}
	var reasons []string
	base := s.Running()
	if s.pending != nil && (file != nil || len(fresh) > 0 || s.pending.remaining() == 0) {
		reasons = append(reasons, fmt.Sprintf("commit %d was not confirmed", s.pending.Number))
		if _, base, err = s.history.load(s.pending.Number-1, base.Schema); err != nil {
			return err
		}
	}
	if file != nil {
		reasons = append(reasons, "loaded "+file.name)
	}
	if len(fresh) > 0 {
		reasons = append(reasons, "command-line flags")
	}
	next, err := overlay(base, file, fresh)
	if err != nil {
		return err
	}
	empty := &Config{Schema: next.Schema}
	if err := validate(s.hooks, empty, next); err != nil {
		return file.locate(err, next.Schema)
	}
	if len(reasons) == 0 {
		if err = s.apply(empty, next); err == nil && s.pending != nil {
			s.arm(s.pending.remaining())
		}
		return err
	}
	request := Request{User: systemUser, Comment: strings.Join(reasons, "; ")}
	if file == nil && len(fresh) == 0 {
		if err := s.apply(empty, next); err != nil {
			return err
		}
		return s.recordUndoing(request, next)
	}
	if _, err = s.commit(request, startup, empty, next); err == nil && s.pending != nil {
		s.dropPending()
	}
	return err
}

// news returns the file if it has changed, and the settings to merge.
func (s *Store) news(fileName string, settings []Setting) (changed *File, startup fingerprint, fresh []Setting, err error) {
	startup.File = s.startup.File
	if fileName != "" {
		file, err := ReadFile(fileName)
		if err != nil {
			return nil, startup, nil, err
		}
		if file.digest != startup.File {
			changed, startup.File = file, file.digest
		}
	}
	for _, setting := range settings {
		id := digest(fmt.Appendf(nil, "%s=%v", setting.Path, setting.Value))
		startup.Flags = append(startup.Flags, id)
		if changed != nil || !slices.Contains(s.startup.Flags, id) {
			fresh = append(fresh, setting)
		}
	}
	return changed, startup, fresh, nil
}

func overlay(base *Config, file *File, settings []Setting) (*Config, error) {
	merger := data.Merger{Edit: data.NewEdit(base.Schema, base.Root)}
	if file != nil {
		merger.Delete(nil)
		if err := file.mergeInto(merger.Edit); err != nil {
			return nil, err
		}
	}
	for _, setting := range settings {
		if err := setting.mergeInto(merger); err != nil {
			return nil, fmt.Errorf("%s: %w", setting.Flag, err)
		}
	}
	return &Config{Schema: base.Schema, Root: merger.Root(), parked: base.parked}, nil
}

func (s Setting) mergeInto(merger data.Merger) error {
	path, err := merger.Schema().Path(s.Path)
	if err != nil {
		return err
	}
	value := s.Value
	switch v := value.(type) {
	case nil:
		return merger.Merge(path, data.Document{Shape: data.Object})
	case json.RawMessage:
		document, err := data.ParseJSON(v)
		if err != nil {
			return err
		}
		return merger.Merge(path, document)
	case string:
		value = schema.Text(v)
	}
	before, _ := merger.Root().At(path).([]any)
	if err := merger.SetValue(path, value); err != nil || path.Last().Kind == schema.Leaf {
		return err
	}
	added, _ := merger.Root().At(path).([]any)
	seen := map[any]bool{}
	return merger.SetValue(path, slices.DeleteFunc(slices.Concat(before, added), func(item any) bool {
		repeated := seen[item]
		seen[item] = true
		return repeated
	}))
}
