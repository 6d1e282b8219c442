package console

import (
	"errors"
	"net/http"
	"slices"

	"github.com/weftnos/weft/internal/northbound/swap"
)

// swapView is the latest swap, as the page shows it.
type swapView struct {
	Running bool   `json:"running"`
	Failed  bool   `json:"failed"`
	Status  string `json:"status"`
	// Wave of Waves are complete.
	Wave  int `json:"wave"`
	Waves int `json:"waves"`
	// Switching names the nodes of the latest wave.
	Switching []string `json:"switching"`
}

func (v *swapView) snapshot() *swapView {
	if v == nil {
		return nil
	}
	return new(*v)
}

func (c *Console) postSwap(r *http.Request) (any, error) {
	var request struct {
		To     string
		DryRun bool
	}
	if err := readBody(r, &request); err != nil {
		return nil, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case c.swap != nil && c.swap.Running:
		return nil, errors.New("a swap is already running")
	case c.ctx.Err() != nil:
		return nil, errors.New("the console is stopping")
	case request.To == "":
		return nil, errors.New("say which protocol to swap to")
	}
	c.swap = &swapView{Running: true, Status: "checking the nodes", Switching: []string{}}
	c.swapping.Go(func() {
		options := swap.Options{To: request.To, DryRun: request.DryRun, Progress: c.noteProgress}
		c.noteOutcome(swap.Run(c.ctx, swap.OverGNMI(c.options.Fleet), options))
	})
	return struct{}{}, nil
}

// Wait returns when no swap runs. One that the console's end interrupts first
// takes the network back to the old protocol.
func (c *Console) Wait() { c.swapping.Wait() }

func (c *Console) noteProgress(progress swap.Progress) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.swap.Status, c.swap.Switching = progress.Message, []string{}
	if progress.Waves > 0 {
		c.swap.Wave, c.swap.Waves = progress.Wave, progress.Waves
	}
	for _, n := range c.nodes {
		if id, known := n.id(); known && slices.Contains(progress.Nodes, uint32(id)) {
			c.swap.Switching = append(c.swap.Switching, n.name())
		}
	}
	c.timeline.add(progress.Phase == swap.Returning, "Swap: %s", progress.Message)
}

func (c *Console) noteOutcome(err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.swap.Running, c.swap.Switching = false, []string{}
	if err != nil {
		c.swap.Failed, c.swap.Status = true, err.Error()
		c.timeline.add(true, "Swap failed: %v", err)
	}
}
