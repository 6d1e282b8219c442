//go:build linux

package labcli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"time"

	"github.com/weftnos/weft/internal/lab/control"
	"github.com/weftnos/weft/internal/lab/netlab"
	"github.com/weftnos/weft/internal/lab/topology"
)

// replyTime is how long an ended lab waits for its last answers to be sent.
const replyTime = 5 * time.Second

// hold runs a lab until a signal or 'weft lab down'.
func (u *up) hold(ctx context.Context, t *topology.Topology) error {
	syscall.CloseOnExec(reportFD)
	pipe := os.NewFile(reportFD, "report")
	defer pipe.Close()
	announce := json.NewEncoder(pipe).Encode
	err := u.serve(ctx, t, announce)
	if err != nil {
		_ = announce(report{Error: err.Error()}) // Nobody may be listening.
	}
	return err
}

func (u *up) serve(ctx context.Context, t *topology.Topology, announce func(any) error) error {
	if err := netlab.Possible(); err != nil {
		return fmt.Errorf("%w: %s", err, netlab.Advice)
	}
	release, err := claim(*u.name)
	if err != nil {
		return err
	}
	defer release()
	lab, err := netlab.New(ctx, t, u.options)
	if err != nil {
		return err
	}
	defer lab.Close()
	listener, err := listen(filepath.Join(u.options.Dir, control.SocketName))
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	ended := make(chan struct{})
	server := &http.Server{ReadHeaderTimeout: replyTime, Handler: lab.Handler(func() {
		stop()
		<-ended
	})}
	var serving sync.WaitGroup
	serving.Go(func() { _ = server.Serve(listener) }) // It ends with Shutdown.

	if err = u.start(ctx, lab, announce); err == nil {
		<-ctx.Done()
	}
	lab.Close()
	listener.Close()
	release()
	close(ended)
	replies, cancel := context.WithTimeout(context.Background(), replyTime)
	defer cancel()
	_ = server.Shutdown(replies) // The lab is gone either way.
	serving.Wait()
	return err
}

func listen(socket string) (net.Listener, error) {
	listener, err := net.Listen("unix", socket)
	if errors.Is(err, syscall.EINVAL) {
		return nil, fmt.Errorf("%s is too long for a socket: set WEFT_LAB_DIR to a shorter path", socket)
	}
	if err != nil {
		return nil, err
	}
	return listener, os.Chmod(socket, 0o600)
}

func (u *up) start(ctx context.Context, lab *netlab.Lab, announce func(any) error) error {
	began := time.Now()
	if err := lab.Start(ctx); err != nil {
		return err
	}
	var outcome report
	if u.wait > 0 {
		waiting, cancel := context.WithTimeoutCause(ctx, u.wait, fmt.Errorf("waited %v", u.wait))
		defer cancel()
		if err := netlab.AwaitPairs(waiting, lab.AllPairs()); err != nil {
			outcome.Unconverged = err.Error()
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	outcome.Took = time.Since(began)
	return announce(outcome)
}
