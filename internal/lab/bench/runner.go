//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"
)

// runner carries out a plan. The failure of a job ends nothing else.
type runner struct {
	// scratch holds the test programs and the labs' files.
	scratch, logs string
	// record is called for one job at a time.
	record func(job string, got result) error

	mu         sync.Mutex
	unfinished []string
	errs       []error
}

func (r *runner) run(ctx context.Context, parts []part) error {
	// Compiling comes first, so that it disturbs no measurement.
	compiled := map[string]error{}
	for _, p := range parts {
		for _, j := range p.jobs() {
			if _, done := compiled[j.pkg]; !done {
				compiled[j.pkg] = r.compile(ctx, j.pkg)
			}
		}
	}
	machine, commit := describeMachine(), describeCommit()
	for _, p := range parts {
		setting := result{Machine: machine, Commit: commit, Busy: awaitQuiet(ctx)}
		var lanes sync.WaitGroup
		for _, jobs := range p.lanes {
			lanes.Go(func() {
				for _, j := range jobs {
					r.attempt(ctx, j, p.limit, setting, compiled[j.pkg])
				}
			})
		}
		lanes.Wait()
	}
	if len(r.unfinished) > 0 {
		r.errs = append(r.errs, fmt.Errorf("some jobs did not finish; their output is in %s. To run them again:\n\tmake bench ONLY=%s",
			r.logs, strings.Join(r.unfinished, ",")))
	}
	return errors.Join(r.errs...)
}

func (r *runner) program(pkg string) string {
	return filepath.Join(r.scratch, strings.ReplaceAll(pkg, "/", "-")+".test")
}

func (r *runner) compile(ctx context.Context, pkg string) error {
	fmt.Println("compiling", pkg)
	output, err := exec.CommandContext(ctx, "go", "test", "-c", "-vet=off", "-o", r.program(pkg), "./"+pkg).CombinedOutput()
	if err != nil {
		return fmt.Errorf("%w\n%s", err, output)
	}
	return nil
}

// attempt runs and records a job. One that never began keeps its earlier result.
func (r *runner) attempt(ctx context.Context, j job, limit time.Duration, got result, compileErr error) {
	if ctx.Err() != nil {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.unfinished = append(r.unfinished, j.name)
		return
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	got.Began = time.Now().UTC().Truncate(time.Second)
	output, err := []byte(nil), compileErr
	if err == nil {
		output, err = r.execute(ctx, j)
	}
	got.Seconds, got.Figures = int(time.Since(got.Began).Seconds()), parseFigures(string(output))
	switch {
	case err != nil && ctx.Err() != nil:
		got.Failure = "was cut short"
	case err != nil:
		got.Failure = "failed"
	case len(got.Figures) == 0:
		got.Failure = "measured nothing"
	}
	if err != nil {
		output = fmt.Appendln(output, err)
	}

	r.mu.Lock()
	defer r.mu.Unlock()
	fmt.Printf("%-26s %4d s  %s\n", j.name, got.Seconds, got.Failure)
	if got.Failure != "" {
		r.unfinished = append(r.unfinished, j.name)
	}
	log := filepath.Join(r.logs, strings.ReplaceAll(j.name, "/", "-")+".log")
	r.errs = append(r.errs, os.WriteFile(log, output, 0o644), r.record(j.name, got))
}

func (r *runner) execute(ctx context.Context, j job) ([]byte, error) {
	bin, err := filepath.Abs(binDir)
	if err != nil {
		return nil, err
	}
	args := []string{r.program(j.pkg), "-test.run=^$", "-test.benchtime=1x", "-test.bench=^Benchmark" + j.pattern + "$"}
	command := exec.CommandContext(ctx, args[0], args[1:]...)
	command.Dir = j.pkg
	command.Env = append(os.Environ(), "WEFT_BIN="+bin, "WEFT_NO_SKIP=1", "TMPDIR="+r.scratch)
	command.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	command.WaitDelay = time.Second
	return command.CombinedOutput()
}
