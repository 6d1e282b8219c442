//go:build linux

// Command bench runs the benchmarks and writes docs/performance.md. It is what
// `make bench` runs, from the top of the repository.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"
)

const (
	resultsFile = "internal/lab/bench/results.json"
	pageFile    = "docs/performance.md"
	binDir      = "bin"
	logDir      = "bin/bench"
)

func main() {
	only := flag.String("only", "", `the parts or jobs to run, such as "start,large/bird"; "page" runs none`)
	budget := flag.Duration("budget", time.Hour, "the time after which the run ends, finished or not")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	ctx, cancel := context.WithTimeout(ctx, *budget)
	err := bench(ctx, strings.FieldsFunc(*only, func(r rune) bool { return r == ',' || r == ' ' }))
	cancel()
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func bench(ctx context.Context, only []string) error {
	stored, err := loadResults(resultsFile)
	if err != nil {
		return err
	}
	if len(only) == 1 && only[0] == "page" {
		return publish(stored)
	}
	parts, err := choose(plan, only)
	switch {
	case err != nil:
		return err
	case os.Geteuid() != 0:
		return errors.New("the benchmarks make network namespaces, which needs root")
	case os.Getenv("WEFT_TESTDATA") == "":
		return errors.New("WEFT_TESTDATA must name the folder of public test data")
	}
	scratch, err := os.MkdirTemp("", "wb")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	// Plugins run as an unprivileged user.
	if err := errors.Join(os.Chmod(scratch, 0o755), os.MkdirAll(logDir, 0o755)); err != nil {
		return err
	}
	r := &runner{scratch: scratch, logs: logDir, record: func(name string, got result) error {
		stored.Jobs[name] = got
		return publish(stored)
	}}
	return r.run(ctx, parts)
}

func publish(stored *results) error {
	if err := stored.save(resultsFile); err != nil {
		return err
	}
	page, err := render(stored)
	if err != nil {
		return err
	}
	return os.WriteFile(pageFile, page, 0o644)
}
