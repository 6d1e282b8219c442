package sim

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

// actionWait is how long [Node.Do] waits for an answer.
const actionWait = 2 * time.Minute

// Call is an action that was asked of a protocol.
type Call struct {
	// Results are the answers so far.
	Results []sdk.ActionResult

	id       uint64
	instance *instance
}

// Done reports whether the last answer has come.
func (c *Call) Done() bool { return len(c.Results) > 0 && !c.Results[len(c.Results)-1].More }

// Cancel tells the protocol that nobody waits any more.
func (c *Call) Cancel() {
	delete(c.instance.calls, c.id)
	c.instance.node.deliver(c.instance, sdk.ActionCancelled{ID: c.id})
	c.instance.node.work()
}

// Call starts an action on the protocol that has one of this name. input is
// a JSON object, or empty.
func (node *Node) Call(name, input string) (*Call, error) {
	node.network.start()
	if input == "" {
		input = "{}"
	}
	if !json.Valid([]byte(input)) {
		return nil, fmt.Errorf("the input of %s is not JSON: %s", name, input)
	}
	if !node.running() {
		return nil, fmt.Errorf("node %s is off", node)
	}
	for _, running := range node.instances {
		if slices.ContainsFunc(running.plugin.Actions, func(action sdk.ActionInfo) bool { return action.Name == name }) {
			return running.call(name, input), nil
		}
	}
	return nil, fmt.Errorf("%s has no action %q", node.Plugin().Name, name)
}

func (i *instance) call(name, input string) *Call {
	n := i.node.network
	n.actions++
	n.disturb("action %s on %s: %s", name, i.node, input)
	call := &Call{id: n.actions, instance: i}
	i.calls[call.id] = call
	i.node.deliver(i, sdk.Action{ID: call.id, Name: name, Input: []byte(input)})
	i.node.work()
	return call
}

// Do runs an action to its end, while time passes, and returns its last output.
func (node *Node) Do(name, input string) ([]byte, error) {
	call, err := node.Call(name, input)
	if err != nil {
		return nil, err
	}
	if !node.network.RunUntil(actionWait, call.Done) {
		return nil, errors.Join(node.network.err, fmt.Errorf("%s on node %s gave no last answer in %v", name, node, actionWait))
	}
	last := call.Results[len(call.Results)-1]
	if last.Error != "" {
		return last.Output, errors.New(last.Error)
	}
	return last.Output, nil
}

func (i *instance) answer(result sdk.ActionResult) {
	if call := i.calls[result.ID]; call != nil {
		call.Results = append(call.Results, result)
		if !result.More {
			delete(i.calls, result.ID)
		}
	}
}
