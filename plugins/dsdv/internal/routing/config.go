package routing

import (
	"fmt"
	"time"

	"github.com/weftnos/weft/plugins/dsdv/internal/model"
)

// Config is the routing part of /dsdv/config.
type Config struct {
	Interval, Hold, Probe, Settling time.Duration
}

// ParseConfig decodes and checks a configuration.
func ParseConfig(data []byte) (Config, error) {
	leaves, err := model.Decode(data)
	if err != nil {
		return Config{}, err
	}
	return ConfigOf(leaves)
}

// ConfigOf checks a decoded configuration.
func ConfigOf(leaves *model.Dsdv) (Config, error) {
	config := Config{
		Interval: milliseconds(leaves.GetAdvertisementInterval()),
		Hold:     milliseconds(leaves.GetHoldTime()),
		Probe:    milliseconds(leaves.GetProbeInterval()),
		Settling: milliseconds(leaves.GetSettlingTime()),
	}
	if least := 2 * config.Interval; config.Hold < least {
		return Config{}, fmt.Errorf(
			"/dsdv/config/hold-time: %d ms would drop a neighbour after one lost advertisement; use at least %d, twice advertisement-interval",
			config.Hold.Milliseconds(), least.Milliseconds())
	}
	return config, nil
}

func milliseconds(n uint32) time.Duration { return time.Duration(n) * time.Millisecond }
