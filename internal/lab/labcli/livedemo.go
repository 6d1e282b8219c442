//go:build linux

package labcli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/weftnos/weft/internal/lab/demo"
	"github.com/weftnos/weft/internal/lab/netlab"
)

func liveDemo(command *cobra.Command, options demo.Options) error {
	if !netlab.Privileged() && !netlab.InOwnUserNamespace() {
		return rerunInUserNamespace(command)
	}
	if err := netlab.Possible(); err != nil {
		return noLab{fmt.Errorf("%w; %s", err, netlab.Advice)}
	}
	err := demo.Live(command.Context(), command.OutOrStdout(), options)
	if command.Context().Err() != nil {
		return errInterrupted
	}
	return err
}

func rerunInUserNamespace(command *cobra.Command) error {
	self, err := netlab.Self(os.Args[1:]...)
	if err != nil {
		return err
	}
	self.Stdout, self.Stderr = command.OutOrStdout(), command.ErrOrStderr()
	self.SysProcAttr.Pdeathsig = syscall.SIGTERM
	if err := self.Start(); err != nil {
		return noLab{fmt.Errorf("no user namespace (%w); %s", err, netlab.Advice)}
	}
	disarm := context.AfterFunc(command.Context(), func() { _ = self.Process.Signal(syscall.SIGTERM) })
	defer disarm()
	if self.Wait() != nil {
		return errors.New("the demonstration did not finish")
	}
	return nil
}
