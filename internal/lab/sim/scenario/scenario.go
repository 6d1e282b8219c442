// Package scenario reads and runs the simulator's text scenarios: a network,
// what happens to it, and what is expected of it. docs/simulator.md has the format.
package scenario

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/internal/textfile"
)

const (
	// Header begins every scenario, followed by [Version].
	Header = "weft-scenario"
	// Version is that of the format.
	Version = 1
	// MaxFileSize is in bytes.
	MaxFileSize = 8 << 20
	// maxLine bounds a line after its parameters are filled in.
	maxLine = 64 << 10
)

// Params give values to a scenario's parameters. "seed" is always one.
type Params map[string]string

// Scenario is ready to run once Options has a plugin.
type Scenario struct {
	Name     string
	Topology *topology.Topology
	// Protocol is the one that the file names, if any.
	Protocol string
	Options  sim.Options

	steps []numbered[step]
	// counters are the control packets that expectations count.
	counters []packetFilter
	// flows and calls are the names that steps have given.
	flows, calls []string
}

type numbered[T any] struct {
	line int
	item T
}

// Parse reads a scenario from decoded text. Files that it names are found
// beside name.
func Parse(name, text string, params Params) (*Scenario, error) {
	s := &Scenario{Name: name}
	if len(text) > MaxFileSize {
		return nil, s.errorAt(0, fmt.Errorf("a scenario may have at most %d MiB", MaxFileSize>>20))
	}
	lines, err := s.statements(text)
	if err != nil {
		return nil, err
	}
	if lines, err = s.declare(lines, params); err != nil {
		return nil, err
	}
	if lines, err = s.setUp(lines); err != nil {
		return nil, err
	}
	for _, line := range lines {
		if err := s.addStep(line); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *Scenario) addStep(line statement) error {
	a := newArgs(s, line.item)
	parsed := parseStep(a)
	if err := a.finish(); err != nil {
		return s.errorAt(line.line, err)
	}
	s.steps = append(s.steps, numbered[step]{line: line.line, item: parsed})
	return nil
}

func (s *Scenario) errorAt(line int, err error) error {
	return &textfile.Error{Name: s.Name, Line: line, Cause: err.Error()}
}

type statement = numbered[[]string]

// statements returns the words of each line after the header.
func (s *Scenario) statements(text string) ([]statement, error) {
	var lines []statement
	for index, line := range strings.Split(text, "\n") {
		words, err := split(line)
		if err != nil {
			return nil, s.errorAt(index+1, err)
		}
		if len(words) > 0 {
			lines = append(lines, statement{line: index + 1, item: words})
		}
	}
	if len(lines) == 0 {
		return nil, s.errorAt(0, errors.New("the scenario is empty"))
	}
	switch header := lines[0].item; {
	case len(header) != 2 || !strings.EqualFold(header[0], Header):
		return nil, s.errorAt(lines[0].line, fmt.Errorf("a scenario begins with %q", Header+" "+strconv.Itoa(Version)))
	case header[1] != strconv.Itoa(Version):
		return nil, s.errorAt(lines[0].line, fmt.Errorf("version %s is unknown: this program reads version %d", header[1], Version))
	}
	return lines[1:], nil
}

var reference = regexp.MustCompile(`\$(\w+|\{\w+\})`)

// declare takes out the param and seed statements, and fills in their values.
func (s *Scenario) declare(lines []statement, params Params) ([]statement, error) {
	values := Params{"seed": "1"}
	var rest []statement
	for _, line := range lines {
		switch words, verb := line.item, strings.ToLower(line.item[0]); {
		case verb == "param" && len(words) == 3:
			values[strings.ToLower(words[1])] = words[2]
		case verb == "seed" && len(words) == 2:
			values["seed"] = words[1]
		case verb == "param" || verb == "seed":
			return nil, s.errorAt(line.line, errors.New(`expected "param NAME DEFAULT" or "seed NUMBER"`))
		default:
			rest = append(rest, line)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(params)) {
		if _, declared := values[strings.ToLower(name)]; !declared {
			return nil, s.errorAt(0, fmt.Errorf("there is no parameter %q", name))
		}
		values[strings.ToLower(name)] = params[name]
	}
	var err error
	if s.Options.Seed, err = strconv.ParseUint(values["seed"], 10, 64); err != nil {
		return nil, s.errorAt(0, fmt.Errorf("the seed %q is not a whole number", values["seed"]))
	}
	for _, line := range rest {
		if err := values.fill(line.item); err != nil {
			return nil, s.errorAt(line.line, err)
		}
	}
	return rest, nil
}

func (p Params) fill(words []string) error {
	var err error
	added := 0
	for i, word := range words {
		words[i] = reference.ReplaceAllStringFunc(word, func(name string) string {
			value, declared := p[strings.ToLower(strings.Trim(name, "${}"))]
			if !declared {
				err = fmt.Errorf("%s is not declared with param", name)
			}
			if added += len(value); added > maxLine {
				err = fmt.Errorf("parameters add more than %d KiB to the line", maxLine>>10)
				return ""
			}
			return value
		})
	}
	return err
}
