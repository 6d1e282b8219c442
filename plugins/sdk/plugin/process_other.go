//go:build !linux

package plugin

import (
	"errors"
	"os"
	"time"
)

var processStart = time.Now()

func prepareProcess(string) {}

// cpuTime falls back on elapsed time.
func cpuTime() time.Duration { return time.Since(processStart) }

func receiveDevice(string) (*os.File, error) { return nil, errors.ErrUnsupported }
