// Package console serves a web page that shows a network live. All that it
// knows of the routers comes from gNMI subscriptions.
package console

import (
	"context"
	"embed"
	"io/fs"
	"net/http"
	"sync"

	"github.com/weftnos/weft/internal/northbound/client"
)

//go:embed web/*.html web/*.css web/*.js web/*.svg
var web embed.FS

// Lab is a network whose links the console can fail.
type Lab interface {
	// Links returns the ends of each link.
	Links() [][2]End
	// Cut is "carrier" or "silent", or empty to mend.
	Cut(ctx context.Context, a, b, how string) error
}

// End is one end of a lab's link.
type End struct{ Node, Interface string }

// Options say what a console shows and allows.
type Options struct {
	Fleet client.Fleet
	// Lab is nil for a real network.
	Lab Lab
	// Writable allows swaps, and in a lab cuts.
	Writable bool
	// Token admits a browser.
	Token string
	// Hosts are the values of the Host header that name this console.
	Hosts []string
}

// Console is an [http.Handler].
type Console struct {
	http.Handler
	options  Options
	ctx      context.Context
	swapping sync.WaitGroup

	mu       sync.Mutex
	nodes    []*node
	links    map[linkKey]*link
	timeline timeline
	swap     *swapView
}

// New subscribes to every node, until ctx ends.
func New(ctx context.Context, options Options) *Console {
	c := &Console{options: options, ctx: ctx, links: map[linkKey]*link{}}
	for _, connection := range options.Fleet {
		c.nodes = append(c.nodes, &node{client: connection, parts: make([]*client.Tree, len(feeds))})
	}
	if options.Lab != nil {
		for _, ends := range options.Lab.Links() {
			if a, b := c.node(ends[0].Node), c.node(ends[1].Node); a != nil && b != nil {
				l, side := c.link(a, b)
				l.interfaces[side][ends[0].Interface], l.interfaces[1-side][ends[1].Interface] = false, false
			}
		}
	}
	for _, n := range c.nodes {
		c.follow(n)
	}
	go c.keepTimeline()

	pages, _ := fs.Sub(web, "web") // The folder is embedded above.
	routes := http.NewServeMux()
	routes.Handle("GET /", http.FileServerFS(pages))
	routes.HandleFunc("GET /api/network", c.streamNetwork)
	routes.Handle("GET /api/node", answer(c.getNode))
	routes.Handle("GET /api/routes", answer(c.getRoutes))
	routes.Handle("GET /api/paths", answer(c.getPaths))
	routes.Handle("POST /api/cut", answer(c.postCut))
	routes.Handle("POST /api/swap", answer(c.postSwap))
	c.Handler = guard{options, routes}
	return c
}

func (c *Console) node(name string) *node {
	for _, n := range c.nodes {
		if n.name() == name {
			return n
		}
	}
	return nil
}
