package scenario

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/internal/textfile"
)

// AddPrefix puts a network behind a node of the scenario's topology.
func (s *Scenario) AddPrefix(node, prefix string) error {
	index, err := s.Topology.Find(node)
	if err != nil {
		return err
	}
	parsed, err := parsePrefix(prefix)
	if err == nil {
		s.Topology.Nodes[index].Prefixes = append(s.Topology.Nodes[index].Prefixes, parsed)
	}
	return err
}

// spreadsheetError matches a first cell such as #N/A, which is no comment.
var spreadsheetError = regexp.MustCompile(`^#(N/A|[A-Z/0]+[!?])[,;\t]`)

// LoadPrefixes reads lines of a node and, after or before it, the prefixes
// behind it, with spaces, commas or semicolons between them. A title and a
// header may come first.
func (s *Scenario) LoadPrefixes(path string) error {
	text, err := textfile.Read(path, topology.MaxFileSize)
	if err != nil {
		return err
	}
	begun := false
	for index, line := range strings.Split(string(text), "\n") {
		if !spreadsheetError.MatchString(line) {
			line, _, _ = strings.Cut(line, "#")
		}
		words := strings.FieldsFunc(line, func(r rune) bool { return strings.ContainsRune(" \t\u00a0,;|\"", r) })
		if len(words) == 0 || !begun && !s.listsPrefixes(words) {
			continue
		}
		begun = true
		if err := s.addPrefixes(words); err != nil {
			return &textfile.Error{Name: path, Line: index + 1, Cause: err.Error()}
		}
	}
	if !begun {
		return &textfile.Error{Name: path, Cause: "no line has a node and a prefix"}
	}
	return nil
}

// listsPrefixes tells a line of data, even a faulty one, from a title or a header.
func (s *Scenario) listsPrefixes(words []string) bool {
	_, err := s.Topology.Find(words[0])
	return err == nil || slices.ContainsFunc(words, func(word string) bool {
		address, _, _ := strings.Cut(word, "/")
		_, err := parseAddr(address)
		return err == nil
	})
}

func (s *Scenario) addPrefixes(words []string) error {
	if len(words) < 2 {
		return errors.New("expected a node and its prefixes")
	}
	node, prefixes := words[0], words[1:]
	if _, err := parsePrefix(node); err == nil {
		node, prefixes = words[len(words)-1], words[:len(words)-1]
	}
	for _, prefix := range prefixes {
		if err := s.AddPrefix(node, prefix); err != nil {
			return err
		}
	}
	return nil
}
