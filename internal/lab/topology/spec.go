package topology

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

const (
	defaultDegree = 8
	// connectTries bounds the search for a connected random topology.
	connectTries = 200
)

// IsSpec reports whether source names a generator, as "ring:8" does.
func IsSpec(source string) bool {
	shape, _, found := strings.Cut(strings.ToLower(source), ":")
	return found && slices.Contains([]string{"line", "ring", "grid", "random"}, strings.TrimSpace(shape))
}

// specOptions are what may follow a generator's size.
type specOptions struct {
	medium     Medium
	degree     float64
	radioRange float64
	seed       uint64
	connected  bool
	loss       float64
}

// Generate builds the topology that a spec names: "line:5", "ring:8",
// "grid:4x4,radio" or "random:100,degree=8,seed=1".
func Generate(spec string) (*Topology, error) {
	t, err := generate(strings.ToLower(strings.ReplaceAll(spec, " ", "")))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", spec, err)
	}
	t.Name = spec
	return t, nil
}

func generate(spec string) (*Topology, error) {
	shape, rest, _ := strings.Cut(spec, ":")
	fields := strings.Split(rest, ",")
	options := specOptions{degree: defaultDegree, radioRange: DefaultRange, seed: 1}
	for _, field := range fields[1:] {
		if err := options.set(shape, field); err != nil {
			return nil, err
		}
	}
	t, err := generateShape(shape, fields[0], options)
	if err != nil {
		return nil, err
	}
	t.Medium = options.medium
	for i := range t.Links {
		t.Links[i].DeliveryAB, t.Links[i].DeliveryBA = 1-options.loss, 1-options.loss
	}
	return t, nil
}

func generateShape(shape, size string, options specOptions) (*Topology, error) {
	if shape == "grid" {
		return generateGrid(size)
	}
	least := 1
	if shape == "ring" {
		least = 3
	}
	n, err := parseCount(size, least)
	if err != nil {
		return nil, err
	}
	switch shape {
	case "line":
		return Line(n), nil
	case "ring":
		return Ring(n), nil
	case "random":
		return generateRandom(n, options)
	default:
		return nil, errors.New("the generators are line:N, ring:N, grid:COLUMNSxROWS and random:N")
	}
}

func generateGrid(size string) (*Topology, error) {
	width, height, found := strings.Cut(size, "x")
	if !found {
		return nil, fmt.Errorf("size %q is not COLUMNSxROWS, such as 4x4", size)
	}
	columns, err := parseCount(width, 1)
	if err != nil {
		return nil, err
	}
	rows, err := parseCount(height, 1)
	if err != nil {
		return nil, err
	}
	if columns > MaxNodes/rows {
		return nil, errTooManyNodes
	}
	return Grid(columns, rows), nil
}

func generateRandom(n int, options specOptions) (*Topology, error) {
	for try := range uint64(connectTries) {
		t, err := Random(n, options.degree, options.radioRange, options.seed+try<<32)
		if err != nil || !options.connected || slices.Max(t.Components()) == 0 {
			return t, err
		}
	}
	return nil, fmt.Errorf("none of %d tries was connected: raise the degree", connectTries)
}

func parseCount(text string, least int) (int, error) {
	n, err := strconv.Atoi(text)
	if err != nil || n < least || n > MaxNodes {
		return 0, fmt.Errorf("size %q is not a whole number from %d to %d", text, least, MaxNodes)
	}
	return n, nil
}

func (o *specOptions) set(shape, field string) (err error) {
	key, value, _ := strings.Cut(field, "=")
	random := shape == "random"
	switch {
	case field == "radio" || field == "wired":
		o.medium, err = parseMedium(field)
	case key == "medium":
		o.medium, err = parseMedium(value)
	case key == "loss":
		o.loss, err = ParseShare(value)
	case random && field == "connected":
		o.connected = true
	case random && key == "degree":
		o.degree, err = parsePositive(value)
	case random && key == "range":
		o.radioRange, err = parsePositive(value)
	case random && key == "seed":
		if o.seed, err = strconv.ParseUint(value, 10, 64); err != nil {
			err = fmt.Errorf("%q is not a whole number", value)
		}
	default:
		err = errors.New("unknown option: there are radio and loss=, and for random degree=, range=, seed= and connected")
	}
	if err != nil {
		return fmt.Errorf("%s: %w", key, err)
	}
	return nil
}
