package ondemand

import (
	_ "embed"
	"fmt"
	"time"

	"github.com/openconfig/ygot/ygot"
	"github.com/openconfig/ygot/ytypes"
)

//go:embed weft-on-demand.yang
var groupings string

// Modules returns a protocol's YANG module together with the one it imports.
func Modules(name, source string) map[string]string {
	return map[string]string{"weft-on-demand": groupings, name: source}
}

// Config steers the shared machinery.
type Config struct {
	HelloInterval time.Duration
	// HoldTime is how long a neighbour may go unheard.
	HoldTime time.Duration
	// RouteTimeout is how long a route outlives its last use.
	RouteTimeout time.Duration
	// RequestRate is the most requests that a node originates in a second.
	RequestRate int
	// MaxNextHops is the most that a route has, backups included.
	MaxNextHops int
	// Proactive nodes send hellos even when they have no route.
	Proactive bool
}

// Leaves are those that every protocol's bindings have.
type Leaves interface {
	GetHelloInterval() uint32
	GetAllowedHelloLoss() uint8
	GetActiveRouteTimeout() uint32
	GetRequestRateLimit() uint16
}

// ConfigOf returns the settings for a protocol with one next hop to a route.
func ConfigOf(leaves Leaves) Config {
	interval := Milliseconds(leaves.GetHelloInterval())
	return Config{
		HelloInterval: interval,
		HoldTime:      interval * time.Duration(leaves.GetAllowedHelloLoss()+1),
		RouteTimeout:  Milliseconds(leaves.GetActiveRouteTimeout()),
		RequestRate:   int(leaves.GetRequestRateLimit()),
		MaxNextHops:   1,
	}
}

// Milliseconds converts a leaf or a field.
func Milliseconds(count uint32) time.Duration { return time.Duration(count) * time.Millisecond }

// Decode fills and checks a root of ygot bindings from RFC 7951 JSON.
func Decode(config []byte, root ygot.GoStruct, unmarshal func([]byte, ygot.GoStruct, ...ytypes.UnmarshalOpt) error) error {
	if len(config) == 0 {
		return nil
	}
	if err := unmarshal(config, root); err != nil {
		return fmt.Errorf("reading the configuration: %w", err)
	}
	if err := ygot.ValidateGoStruct(root); err != nil {
		return fmt.Errorf("checking the configuration: %w", err)
	}
	return nil
}

// Validator returns the [sdk.Plugin.Validate] of a protocol whose YANG says it all.
func Validator[T any](decode func([]byte) (T, error)) func([]byte) error {
	return func(config []byte) error {
		_, err := decode(config)
		return err
	}
}
