package client

import (
	"fmt"

	"golang.org/x/sync/errgroup"
)

// parallelCalls bounds how many daemons [Fleet.Each] calls at once.
const parallelCalls = 64

// Fleet is a connection to each of several daemons.
type Fleet []*Client

// DialAll prepares a connection to each node.
func DialAll(nodes []Node) (Fleet, error) {
	var fleet Fleet
	for _, node := range nodes {
		c, err := Dial(node)
		if err != nil {
			fleet.Close()
			return nil, fmt.Errorf("%s: %w", node.Name, err)
		}
		fleet = append(fleet, c)
	}
	return fleet, nil
}

// Each calls fn for the clients concurrently, and returns the outcome of each.
func (f Fleet) Each(fn func(index int, c *Client) error) []error {
	outcomes := make([]error, len(f))
	var group errgroup.Group
	group.SetLimit(parallelCalls)
	for i, c := range f {
		group.Go(func() error {
			outcomes[i] = fn(i, c)
			return nil
		})
	}
	_ = group.Wait() // Each error has its own place.
	return outcomes
}

// Close ends every connection.
func (f Fleet) Close() {
	for _, c := range f {
		c.Close()
	}
}
