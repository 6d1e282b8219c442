//go:build linux

package soak

import (
	"bytes"
	"fmt"
	"os/exec"
	"slices"

	"github.com/weftnos/weft/internal/lab/labtest"
)

// swap starts to change a domain's protocol, amid the round's other faults.
func swap(s *soak) remedy {
	d := take(s, s.domains)
	from := d.protocol
	d.protocol = oneOf(s, slices.DeleteFunc(slices.Clone(s.protocols), func(name string) bool { return name == from })...)
	s.note("  swap the %s domain from %s to %s", d.name, from, d.protocol)
	outcome := make(chan error, 1)
	d.swapping = outcome
	go func() { outcome <- s.runSwap(d) }()
	return nil
}

// finishSwap runs a swap again if the faults made it turn back.
func (s *soak) finishSwap(d *domain) {
	if d.swapping == nil {
		return
	}
	err := <-d.swapping
	if d.swapping = nil; err != nil {
		s.note("  the swap failed, and is repeated: %v", err)
		labtest.Eventually(s, "a swap without faults", func() error { return s.runSwap(d) })
	}
}

func (s *soak) runSwap(d *domain) error {
	output, err := exec.CommandContext(s.Context(), labtest.Bin(s, "weft"), "swap", "--to", d.protocol, "--inventory", d.inventory).CombinedOutput()
	if err != nil {
		return fmt.Errorf("%w: %s", err, bytes.TrimSpace(output))
	}
	return nil
}
