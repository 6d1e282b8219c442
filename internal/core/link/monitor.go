package link

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"reflect"
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/core/internal/nl"
)

const resyncDelay = 100 * time.Millisecond

// Monitor follows the interfaces of the network namespace.
type Monitor struct {
	listener *nl.Listener

	mu         sync.Mutex
	closed     bool
	conn       *nl.Conn
	ioctls     int
	interfaces map[uint32]Interface
}

// OpenMonitor reads the present interfaces. [Monitor.Run] reports what changes
// from then on.
func OpenMonitor() (*Monitor, error) {
	m := &Monitor{interfaces: map[uint32]Interface{}, ioctls: -1}
	if err := m.connect(); err != nil {
		m.Close()
		return nil, fmt.Errorf("reading the interfaces: %w", err)
	}
	return m, nil
}

func (m *Monitor) connect() (err error) {
	if m.listener, err = nl.Listen(nil, unix.RTNLGRP_LINK, unix.RTNLGRP_IPV4_IFADDR, unix.RTNLGRP_IPV6_IFADDR); err != nil {
		return err
	}
	if m.conn, err = nl.Dial(); err != nil {
		return err
	}
	if m.ioctls, err = unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0); err != nil {
		return err
	}
	_, err = m.resync()
	return err
}

// Close ends [Monitor.Run].
func (m *Monitor) Close() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.closed {
		return nil
	}
	m.closed = true
	if m.listener != nil {
		m.listener.Close()
	}
	if m.conn != nil {
		m.conn.Close()
	}
	return unix.Close(m.ioctls)
}

// Interfaces returns the present interfaces, by index.
func (m *Monitor) Interfaces() []Interface {
	m.mu.Lock()
	defer m.mu.Unlock()
	var all []Interface
	for _, index := range slices.Sorted(maps.Keys(m.interfaces)) {
		all = append(all, m.interfaces[index])
	}
	return all
}

// Run calls changed with an interface's new state at each change, until Close.
// changed may block: if notifications are lost meanwhile, the kernel is read
// again and the differences are reported.
func (m *Monitor) Run(changed func(Interface)) {
	for {
		var changes []Interface
		err := m.listener.Receive(func(message nl.Message) { changes = append(changes, m.notice(message)...) })
		if err != nil && !errors.Is(err, nl.ErrOverrun) {
			return
		}
		for err != nil {
			if changes, err = m.resync(); err != nil {
				time.Sleep(resyncDelay)
			}
		}
		for _, i := range changes {
			changed(i)
		}
	}
}

func (m *Monitor) notice(message nl.Message) []Interface {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch message.Kind {
	case unix.RTM_NEWLINK, unix.RTM_DELLINK:
		if message.Body.Uint8() != unix.AF_UNSPEC {
			return nil // It is about a bridge port, not the interface itself.
		}
		i := parseLink(message.Body)
		if message.Kind == unix.RTM_DELLINK {
			return m.remove(i.Index)
		}
		return m.update(m.complete(i))
	case unix.RTM_NEWADDR, unix.RTM_DELADDR:
		index, address, usable := parseAddress(message.Body)
		i, known := m.interfaces[index]
		if !known {
			return nil
		}
		addresses := slices.DeleteFunc(slices.Clone(i.Addresses), func(other netip.Prefix) bool { return other == address })
		if usable && message.Kind == unix.RTM_NEWADDR {
			addresses = append(addresses, address)
		}
		return m.update(i.withAddresses(addresses))
	}
	return nil
}

// complete adds what a link message does not say. Loss of carrier is urgent,
// so the driver is asked nothing then.
func (m *Monitor) complete(i Interface) Interface {
	old, known := m.interfaces[i.Index]
	i.Addresses, i.LinkLocal, i.Rate, i.Wireless = old.Addresses, old.LinkLocal, old.Rate, old.Wireless
	if i.OperUp {
		i.Rate = rateOf(m.ioctls, i.Name)
	}
	if !known || i.Name != old.Name {
		i.Wireless = isWireless(i)
	}
	return i
}

func (m *Monitor) update(i Interface) []Interface {
	if len(i.Addresses) == 0 {
		i.Addresses = nil
	}
	if reflect.DeepEqual(m.interfaces[i.Index], i) {
		return nil
	}
	m.interfaces[i.Index] = i
	return []Interface{i}
}

func (m *Monitor) remove(index uint32) []Interface {
	old, known := m.interfaces[index]
	if !known {
		return nil
	}
	delete(m.interfaces, index)
	return []Interface{{Index: index, Name: old.Name, Gone: true}}
}

// resync reads everything again, and returns removals before other changes.
func (m *Monitor) resync() (changes []Interface, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.closed {
		return nil, nil
	}
	links := map[uint32]Interface{}
	addresses := map[uint32][]netip.Prefix{}
	linkErr := dumpLinks(m.conn, func(message nl.Message) {
		i := parseLink(message.Body)
		links[i.Index] = i
	})
	request := nl.NewRequest(unix.RTM_GETADDR, unix.NLM_F_DUMP, make([]byte, unix.SizeofIfAddrmsg))
	addressErr := m.conn.Query(request, func(message nl.Message) {
		if index, address, usable := parseAddress(message.Body); usable {
			addresses[index] = append(addresses[index], address)
		}
	})
	if err := errors.Join(linkErr, addressErr); err != nil {
		return nil, err
	}
	for index := range m.interfaces {
		if _, exists := links[index]; !exists {
			changes = append(changes, m.remove(index)...)
		}
	}
	for index, i := range links {
		changes = append(changes, m.update(m.complete(i).withAddresses(addresses[index]))...)
	}
	return changes, nil
}
