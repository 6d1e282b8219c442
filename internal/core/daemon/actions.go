package daemon

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

const (
	maxActions = 256
	// maxUnreadResults bounds what a slow caller can make the daemon keep.
	maxUnreadResults = 1024
)

type actions struct {
	last    uint64
	waiting map[uint64]*action
}

// action is a request that a plugin has yet to finish.
type action struct {
	plugin  *plugin
	results chan []byte
	// err is set before results is closed.
	err error
}

// RunAction has a running plugin do an action, and calls emit with each result.
func (d *Daemon) RunAction(ctx context.Context, name, actionName string, input []byte, emit func(output []byte) error) (err error) {
	a := &action{results: make(chan []byte, maxUnreadResults)}
	var id uint64
	d.do(func(now time.Duration) {
		switch a.plugin = d.plugins[name]; {
		case a.plugin == nil || !a.plugin.attached:
			err = fmt.Errorf("the plugin %s is not running", name)
		case len(d.actions.waiting) >= maxActions:
			err = fmt.Errorf("%d actions are running already", maxActions)
		default:
			d.actions.last++
			id = d.actions.last
			d.actions.waiting[id] = a
			a.plugin.Send(now, sdk.Action{ID: id, Name: actionName, Input: input})
		}
	})
	if err != nil {
		return err
	}
	defer d.do(func(time.Duration) { d.cancelAction(id, nil) })
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case output, more := <-a.results:
			if !more {
				return a.err
			}
			if err := emit(output); err != nil {
				return err
			}
		}
	}
}

func (d *Daemon) answerAction(name string, result sdk.ActionResult) {
	a := d.actions.waiting[result.ID]
	if a == nil || a.plugin.Name() != name {
		return
	}
	if len(result.Output) > 0 {
		select {
		case a.results <- result.Output:
		default:
			d.cancelAction(result.ID, errors.New("results came faster than they were read"))
			return
		}
	}
	if result.Error != "" {
		d.endAction(result.ID, errors.New(result.Error))
	} else if !result.More {
		d.endAction(result.ID, nil)
	}
}

func (d *Daemon) cancelAction(id uint64, err error) {
	if a := d.actions.waiting[id]; a != nil {
		a.plugin.Send(time.Since(d.started), sdk.ActionCancelled{ID: id})
		d.endAction(id, err)
	}
}

func (d *Daemon) failActions(p *plugin, err error) {
	for id, a := range d.actions.waiting {
		if a.plugin == p {
			d.endAction(id, err)
		}
	}
}

func (d *Daemon) endAction(id uint64, err error) {
	a := d.actions.waiting[id]
	delete(d.actions.waiting, id)
	a.err = err
	close(a.results)
}
