package faults

import (
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"
)

// Failure is a seed whose run went wrong.
type Failure struct {
	Seed uint64
	Err  error
}

// RunMany runs count seeds from first on all cores, and returns the failures in
// order. The options' functions are called concurrently, and progress is not.
func RunMany(options Options, first uint64, count int, progress func(done, total int)) []Failure {
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	var lock sync.Mutex
	results, done := make([]error, count), 0
	for i := range results {
		group.Go(func() error {
			results[i] = Run(options, first+uint64(i))
			lock.Lock()
			defer lock.Unlock()
			done++
			progress(done, count)
			return nil
		})
	}
	_ = group.Wait() // No goroutine returns an error.
	var failures []Failure
	for i, err := range results {
		if err != nil {
			failures = append(failures, Failure{Seed: first + uint64(i), Err: err})
		}
	}
	return failures
}
