package settings

import (
	"cmp"
	"fmt"
	"net/netip"
	"path"
	"slices"
	"time"
)

const (
	defaultBFDInterval   = 300 * time.Millisecond
	defaultBFDMultiplier = 3
)

// Interface is what the configuration says of one interface.
type Interface struct {
	// Selected interfaces carry control packets.
	Selected bool
	Cost     uint32
	// Radio is nil to go by the kind of device.
	Radio *bool
	BFD   BFD
}

// BFD holds the timers of an interface's sessions. It is zero where BFD is off.
type BFD struct {
	Transmit, Receive time.Duration
	Multiplier        uint8
}

// Interface returns the settings of the interface with a name.
func (s *Settings) Interface(name string) Interface {
	i := Interface{
		Selected: slices.ContainsFunc(s.root.Routing.Interfaces, func(glob string) bool { return matches(glob, name) }),
		BFD:      s.bfd(name),
	}
	if entry := bestMatch(s.root.Interface, name); entry != nil {
		i.Cost, i.Radio = entry.GetCost(), entry.Radio
	}
	return i
}

func (s *Settings) bfd(name string) BFD {
	interval := time.Duration(s.root.Routing.GetBfdInterval()) * time.Millisecond
	entry := bestMatch(s.root.GetOrCreateBfd().Interface, name)
	if entry == nil && interval == 0 || entry != nil && entry.Enabled != nil && !*entry.Enabled {
		return BFD{}
	}
	transmit := cmp.Or(time.Duration(entry.GetDesiredMinimumTxInterval())*time.Microsecond, interval, defaultBFDInterval)
	return BFD{
		Transmit:   transmit,
		Receive:    cmp.Or(time.Duration(entry.GetRequiredMinimumReceive())*time.Microsecond, transmit),
		Multiplier: cmp.Or(entry.GetDetectionMultiplier(), defaultBFDMultiplier),
	}
}

func matches(glob, name string) bool {
	matched, _ := path.Match(glob, name)
	return matched
}

// bestMatch returns the entry of an exact name, or else of the longest glob.
func bestMatch[V any](entries map[string]*V, name string) *V {
	if entry := entries[name]; entry != nil {
		return entry
	}
	best := ""
	for _, glob := range sortedNames(entries) {
		if len(glob) > len(best) && matches(glob, name) {
			best = glob
		}
	}
	return entries[best]
}

func (s *Settings) checkGlobs() error {
	for at, globs := range map[string][]string{
		"/routing/config/interfaces": s.root.Routing.Interfaces,
		"/interfaces":                sortedNames(s.root.Interface),
		"/bfd/interfaces":            sortedNames(s.root.GetOrCreateBfd().Interface),
	} {
		for _, glob := range globs {
			if err := checkGlob(at, glob); err != nil {
				return err
			}
		}
	}
	return nil
}

// Marking puts the traffic that meets all its conditions into a plane.
type Marking struct {
	// Interface is a glob, or empty for any.
	Interface           string
	Source, Destination netip.Prefix
	Plane               string
}

// Covers reports whether the marking names an interface.
func (m Marking) Covers(name string) bool { return matches(m.Interface, name) }

func (s *Settings) readMarkings() (err error) {
	for _, name := range sortedNames(s.root.Routing.Marking) {
		entry, at := s.root.Routing.Marking[name], fmt.Sprintf("/routing/markings/marking[name=%s]/config", name)
		m := Marking{Interface: entry.GetInterface(), Plane: entry.GetPlane()}
		if err := checkGlob(at+"/interface", m.Interface); err != nil {
			return err
		}
		if entry.SourcePrefix != nil {
			if m.Source, err = parsePrefix(at+"/source-prefix", *entry.SourcePrefix); err != nil {
				return err
			}
		}
		if entry.DestinationPrefix != nil {
			if m.Destination, err = parsePrefix(at+"/destination-prefix", *entry.DestinationPrefix); err != nil {
				return err
			}
		}
		switch {
		case m == Marking{Plane: m.Plane}:
			return refuse(at, "a marking needs an interface, a source-prefix or a destination-prefix")
		case m.Source.IsValid() && m.Destination.IsValid() && m.Source.Addr().Is4() != m.Destination.Addr().Is4():
			return refuse(at, "no packet goes from %v to %v: use one address family", m.Source, m.Destination)
		}
		s.Markings = append(s.Markings, m)
	}
	return nil
}
