package routing

import (
	"errors"
	"fmt"
	"time"

	"github.com/weftnos/weft/plugins/cluster/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	actionSilence = "silence"
	actionResume  = "resume"
	actionLeave   = "leave"
	actionJoin    = "join"

	shortestSilence = time.Second
)

// Actions lists what an operator may run.
func Actions() []sdk.ActionInfo {
	return []sdk.ActionInfo{
		{Name: actionSilence, Description: "Only receive, and stay routable, for a duration such as 90s; repeat to prolong"},
		{Name: actionResume, Description: "End a silence early"},
		{Name: actionLeave, Description: "Leave the network, which stops forwarding to this node"},
		{Name: actionJoin, Description: "Join the network again after leaving"},
	}
}

func (m *Machine) act(action sdk.Action) {
	status, silence, err := m.wanted(action)
	if err != nil {
		m.Out.Add(sdk.ActionResult{ID: action.ID, Error: err.Error()})
		return
	}
	done := func() {
		m.Out.Add(sdk.ActionResult{ID: action.ID, Output: fmt.Appendf(nil, `{"status":%q}`, m.status)})
	}
	if status == m.status && status != wire.Silent {
		done()
		return
	}
	m.setStatus(status, silence, done)
}

// wanted returns the status that an action asks for, and the length of a silence.
func (m *Machine) wanted(action sdk.Action) (wire.Status, time.Duration, error) {
	switch action.Name {
	case actionLeave:
		return wire.Left, 0, sdk.ReadInput(action.Input, &struct{}{})
	case actionJoin:
		return wire.Active, 0, sdk.ReadInput(action.Input, &struct{}{})
	case actionResume, actionSilence:
		if m.status == wire.Left {
			return 0, 0, errors.New("the node has left the network: run join first")
		}
		if action.Name == actionResume {
			return wire.Active, 0, sdk.ReadInput(action.Input, &struct{}{})
		}
		silence, err := m.silenceOf(action.Input)
		return wire.Silent, silence, err
	default:
		return 0, 0, fmt.Errorf("no action %q", action.Name)
	}
}

func (m *Machine) silenceOf(input []byte) (time.Duration, error) {
	var fields struct{ Duration any }
	if err := sdk.ReadInput(input, &fields); err != nil || fields.Duration == nil {
		return m.settings.silenceTimeout, err
	}
	silence, err := time.ParseDuration(fmt.Sprint(fields.Duration))
	if err != nil || silence < shortestSilence || silence > longestSilence {
		return 0, fmt.Errorf("duration %v is not a time from 1s to 24h with its unit, such as 90s", fields.Duration)
	}
	return silence, nil
}
