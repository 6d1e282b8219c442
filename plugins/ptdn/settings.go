package ptdn

import (
	"cmp"
	"fmt"
	"log/slog"
	"time"

	"github.com/openconfig/ygot/ytypes"

	"github.com/weftnos/weft/plugins/ptdn/internal/model"
	"github.com/weftnos/weft/plugins/ptdn/internal/paths"
	"github.com/weftnos/weft/plugins/sdk"
)

// assumedRate, in bits per second, stands in for a link's unknown one.
const assumedRate = 1_000_000_000

// settings is the configuration. Its zero value has every default.
type settings struct{ *model.Ptdn }

func parseSettings(config []byte) (settings, error) {
	if len(config) == 0 {
		return settings{}, nil
	}
	var root model.Root
	if err := model.Unmarshal(config, &root, &ytypes.IgnoreExtraFields{}); err != nil {
		return settings{}, err
	}
	if err := root.Validate(); err != nil {
		return settings{}, err
	}
	s := settings{root.Ptdn}
	planes := s.planes()
	for i, plane := range planes {
		for _, earlier := range planes[:i] {
			if earlier.DSCP == plane.DSCP {
				return settings{}, fmt.Errorf("%s-dscp and %s-dscp are both %d", earlier.Name, plane.Name, plane.DSCP)
			}
		}
	}
	return s, nil
}

func (s settings) planes() []sdk.Plane {
	return []sdk.Plane{
		{Name: paths.Working.String(), DSCP: s.GetWorkingDscp()},
		{Name: paths.Protection.String(), DSCP: s.GetProtectionDscp()},
		{Name: paths.Alternative.String(), DSCP: s.GetAlternativeDscp()},
	}
}

func (s settings) probeInterval() time.Duration {
	return time.Duration(s.GetProbeInterval()) * time.Millisecond
}

func (s settings) lifetime() time.Duration {
	return time.Duration(s.GetRecordLifetime()) * time.Second
}

// cost is the configured one, or else follows from priority and bandwidth (7.1).
func (s settings) cost(link sdk.Interface) uint32 {
	if link.Cost != 0 {
		return min(link.Cost, paths.MaxCost)
	}
	byRate := max(1, uint64(s.GetReferenceBandwidth())*1_000_000/cmp.Or(link.Rate, assumedRate))
	return uint32(min(byRate*uint64(s.GetInterface(link.Name).GetPriority()), paths.MaxCost))
}

// passesThreshold reports whether a cost has moved far enough from the one last
// sorted by for the alternative mode to sort again (9.2).
func (s settings) passesThreshold(cost, ranked uint32) bool {
	moved := uint64(max(cost, ranked) - min(cost, ranked))
	return moved*100 > uint64(ranked)*uint64(s.GetResortThreshold())
}

func (p *protocol) configure(config []byte) {
	if parsed, err := parseSettings(config); err != nil {
		p.out.Logf(slog.LevelError, "configuration ignored: %v", err)
	} else {
		p.settings = parsed
	}
	p.out.Add(sdk.SetPlanes{Planes: p.settings.planes()})
	p.out.Add(sdk.Sense{Interval: p.settings.probeInterval()})
	p.reprice()
	p.scheduleOrigination()
}
