package fib

import (
	"errors"

	"github.com/google/nftables"
	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/core/internal/nl"
)

const (
	sizeofNetfilterHeader = 4
	// tableAttribute names the table in a message about a table, a chain or a rule.
	tableAttribute = unix.NFTA_TABLE_NAME
)

// watchMarks begins, unless it has, to listen for changes to the nftables table.
// Reloading a firewall usually flushes every table.
func (t *Table) watchMarks() error {
	if t.markListener != nil {
		return nil
	}
	listener, err := nl.ListenToNetfilter(unix.NFNLGRP_NFTABLES)
	if err != nil {
		return err
	}
	t.markListener = listener
	go func() {
		for {
			err := listener.Receive(func(m nl.Message) {
				if m.Body.From(sizeofNetfilterHeader).Find(tableAttribute).Text() == markTable {
					t.doubt(doubtMarks)
				}
			})
			if errors.Is(err, nl.ErrOverrun) {
				t.doubt(doubtMarks)
			} else if err != nil {
				return
			}
		}
	}()
	return nil
}

// repair writes the table again if any chain has lost or gained a rule.
func (m *marker) repair() error {
	for chain, count := range m.written {
		if rules, err := new(nftables.Conn).GetRules(chain.Table, chain); err != nil || len(rules) != count {
			return m.write()
		}
	}
	return nil
}
