package console

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/weftnos/weft/internal/northbound/cli"
	"github.com/weftnos/weft/internal/northbound/client"
)

const (
	requestTimeout = 10 * time.Second
	maxRequestBody = 4096
	// heartbeat lets the page tell a quiet network from a console that has gone.
	heartbeat = 2 * time.Second
)

// answer is a handler that returns JSON, or an error for a person to read.
type answer func(r *http.Request) (any, error)

func (a answer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	ctx, cancel := context.WithTimeout(r.Context(), requestTimeout)
	defer cancel()
	result, err := a(r.WithContext(ctx))
	if err != nil {
		http.Error(w, err.Error(), http.StatusUnprocessableEntity)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	// A failure here means that the browser has gone.
	_ = json.NewEncoder(w).Encode(result)
}

func readBody(r *http.Request, into any) error {
	return json.NewDecoder(io.LimitReader(r.Body, maxRequestBody)).Decode(into)
}

// streamNetwork sends the picture of the network as server-sent events.
func (c *Console) streamNetwork(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "text/event-stream")
	ctx, stop := context.WithCancel(r.Context())
	defer stop()
	var last []byte
	var sent time.Time
	repeat(ctx, refreshInterval, func() {
		c.mu.Lock()
		picture := c.timeline.latest
		c.mu.Unlock()
		encoded, err := json.Marshal(picture)
		if picture.Nodes == nil || bytes.Equal(encoded, last) && time.Since(sent) < heartbeat {
			return
		}
		last, sent = encoded, time.Now()
		fmt.Fprintf(w, "retry: 1000\ndata: %s\n\n", encoded)
		if err != nil || http.NewResponseController(w).Flush() != nil {
			stop()
		}
	})
}

func (c *Console) requestedNode(r *http.Request, parameter string) (*node, error) {
	name := r.URL.Query().Get(parameter)
	if n := c.node(name); n != nil {
		return n, nil
	}
	return nil, fmt.Errorf("there is no node %q", name)
}

// nodeDetail is what the page shows of the selected node.
type nodeDetail struct {
	Addresses string    `json:"addresses"`
	Neighbors cli.Table `json:"neighbors"`
	Plugins   cli.Table `json:"plugins"`
	Peers     cli.Table `json:"peers"`
	History   []sample  `json:"history"`
}

func (c *Console) getNode(r *http.Request) (any, error) {
	n, err := c.requestedNode(r, "name")
	if err != nil {
		return nil, err
	}
	// Quality is sampled, so no feed of changes has it fresh.
	ctx, cancel := context.WithTimeout(r.Context(), time.Second)
	defer cancel()
	fresh, _ := n.client.Read(ctx, "/routing/neighbors")

	c.mu.Lock()
	defer c.mu.Unlock()
	if fresh == nil {
		fresh = n.parts[routingFeed]
	}
	detail := nodeDetail{
		Addresses: n.routing().Text("state/addresses"),
		Neighbors: table(fresh.All("routing/neighbors/neighbor"), "node-id", "interface", "inbound-quality", "outbound-quality"),
		Plugins:   table(n.plugins(), "name", "status", "version", "restarts"),
		Peers:     cli.Table{Columns: []string{"address", "peer-as", "session-state"}},
		History:   append([]sample{}, n.traffic.history...),
	}
	for _, peer := range n.parts[bgpFeed].All(bgpNeighbors) {
		detail.Peers.Add(peer.Keys["neighbor-address"], cli.Value(peer, "state/peer-as"), cli.Value(peer, "state/session-state"))
	}
	return detail, nil
}

func table(entries []*client.Tree, leaves ...string) cli.Table {
	var columns []cli.Column
	for _, leaf := range leaves {
		columns = append(columns, cli.Column{Name: leaf, Path: "state/" + leaf})
	}
	return cli.ListTable(entries, columns...)
}

func (c *Console) getPaths(r *http.Request) (any, error) {
	from, errFrom := c.requestedNode(r, "from")
	to, errTo := c.requestedNode(r, "to")
	if err := errors.Join(errFrom, errTo); err != nil {
		return nil, err
	}
	var live client.Fleet
	c.mu.Lock()
	for _, n := range c.nodes {
		if n.live {
			live = append(live, n.client)
		}
	}
	source, knownSource := from.id()
	destination, knownDestination := to.id()
	c.mu.Unlock()
	if !knownSource || !knownDestination {
		return nil, errors.New("one of the two has never answered")
	}
	return cli.FollowPaths(r.Context(), live, source, destination)
}

func (c *Console) postCut(r *http.Request) (any, error) {
	var request struct{ A, B, How string }
	switch err := readBody(r, &request); {
	case err != nil:
		return nil, err
	case c.options.Lab == nil:
		return nil, errors.New("only a lab's links can be cut")
	case !slices.Contains([]string{"", "carrier", "silent"}, request.How):
		return nil, fmt.Errorf("a cut is carrier or silent, not %q", request.How)
	}
	return struct{}{}, c.options.Lab.Cut(r.Context(), request.A, request.B, request.How)
}
