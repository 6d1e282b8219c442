package ptdn

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/weftnos/weft/plugins/ptdn/internal/paths"
	"github.com/weftnos/weft/plugins/sdk"
)

const pathAction = "path"

type planePath struct {
	Plane string       `json:"plane"`
	Path  []sdk.NodeID `json:"path"`
}

func (p *protocol) act(action sdk.Action) {
	result := sdk.ActionResult{ID: action.ID}
	var err error
	if action.Name == pathAction {
		result.Output, err = p.describePaths(action.Input)
	} else {
		err = fmt.Errorf("no action %q", action.Name)
	}
	if err != nil {
		result.Error = err.Error()
	}
	p.out.Add(result)
}

// describePaths computes each plane's path from the database.
func (p *protocol) describePaths(input []byte) ([]byte, error) {
	ends := struct{ From, To *sdk.NodeID }{From: new(p.self)}
	if err := sdk.ReadInput(input, &ends); err != nil || ends.From == nil || ends.To == nil {
		return nil, errors.New(`want "to", and optionally "from", as node ids`)
	}
	if p.tables.topology == nil {
		return nil, errors.New("the topology is not known yet")
	}
	var indexes [2]int
	for i, id := range [...]sdk.NodeID{*ends.From, *ends.To} {
		var ok bool
		if indexes[i], ok = p.tables.topology.Index(id); !ok {
			return nil, fmt.Errorf("node %d is not in the domain that node %d reaches", id, p.self)
		}
	}
	solver := p.tables.topology.Solver()
	var found []planePath
	for plane := range paths.Planes {
		found = append(found, planePath{Plane: plane.String(), Path: solver.Path(plane, indexes[0], indexes[1])})
	}
	return json.Marshal(found)
}
