package scenario

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/weftnos/weft/internal/lab/sim/medium"
	"github.com/weftnos/weft/internal/lab/sim/mobility"
	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/internal/textfile"
)

var (
	headerPattern   = regexp.MustCompile(`(?i)\A(\s*#.*\n)*\s*` + Header + `\s`)
	ns2Pattern      = regexp.MustCompile(`(?i)\A(\s*#.*\n)*\s*\$(node_|ns_)`)
	traceExtensions = []string{".movements", ".ns_movements"}
)

// Load reads a scenario file. Given a topology instead, it returns a scenario
// in which that network settles; and given a mobility trace, one in which flows
// run for as long as the nodes move.
func Load(source string, params Params) (*Scenario, error) {
	s := &Scenario{Name: source}
	if topology.IsSpec(source) {
		return s.around(params, s.loadStatic)
	}
	extension := strings.ToLower(filepath.Ext(source))
	if slices.Contains(traceExtensions, extension) {
		return s.around(params, s.loadTrace)
	}
	// Only the topology reader can tell whether a file it cannot decode
	// declares an encoding of its own.
	text, err := textfile.Read(source, topology.MaxFileSize)
	switch {
	case extension == ".scenario" && err != nil:
		return nil, err
	case extension == ".scenario" || headerPattern.Match(text):
		return Parse(source, string(text), params)
	case ns2Pattern.Match(text):
		return s.around(params, s.loadTrace)
	default:
		return s.around(params, s.loadStatic)
	}
}

// around makes a scenario of something that is not one.
func (s *Scenario) around(params Params, load func(source string) error) (*Scenario, error) {
	if _, err := s.declare(nil, params); err != nil {
		return nil, err
	}
	if err := load(s.Name); err != nil {
		return nil, err
	}
	return s, nil
}

// loadStatic keeps a radio free of collisions, under which tables may never settle.
func (s *Scenario) loadStatic(source string) error {
	if err := s.loadTopology(source); err != nil {
		return err
	}
	if s.Topology.Medium == topology.Radio {
		s.Options.Radio = &medium.Radio{Ideal: true}
	}
	return nil
}

func (s *Scenario) loadTopology(source string) error {
	loaded, err := topology.Load(source)
	if err != nil {
		return err
	}
	s.Topology = loaded
	// A generator's links lose packets only when its own options ask for that.
	s.Options.Lossy = s.Options.Lossy || topology.IsSpec(source)
	return nil
}

// What runs on a trace that comes without a scenario.
const (
	traceWarmUp       = 10 * time.Second
	traceLimit        = time.Hour
	traceNodesPerFlow = 10
	traceRate         = 4
)

func (s *Scenario) loadTrace(path string) error {
	trace, err := mobility.Load(path)
	if err != nil {
		return err
	}
	s.Options.Mobility = trace
	s.Topology = &topology.Topology{Name: stem(path), Nodes: tracedNodes(trace)}
	length := min(max(trace.End()-traceWarmUp, traceWarmUp), traceLimit).Round(time.Second)
	for _, line := range []string{
		fmt.Sprint("run ", traceWarmUp),
		fmt.Sprintf("flows %d rate=%d", max(1, len(trace)/traceNodesPerFlow), traceRate),
		fmt.Sprint("run ", length),
	} {
		if err := s.addStep(statement{item: strings.Fields(line)}); err != nil {
			return err
		}
	}
	return nil
}

// tracedNodes are named from 1, in the order of the trace.
func tracedNodes(trace mobility.Trace) []topology.Node { return topology.Line(len(trace)).Nodes }

func stem(path string) string { return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) }
