// Command papers reruns the experiments of the papers that Weft's protocols come
// from. It rewrites the figures and verdicts in docs/papers.md, and the charts
// beside it. Run it from the root of the repository.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"slices"
)

// gcPercent suits runs that keep little and discard much.
const gcPercent = 800

func papers() []paper { return []paper{swmrPaper(), clusterPaper()} }

func main() {
	var run rerun
	flag.IntVar(&run.seeds, "seeds", 0, "seeds for each point, if not as many as the docs state")
	flag.StringVar(&run.scenarios, "scenarios", "internal/lab/papers", "`directory` of the scenario files")
	flag.StringVar(&run.docs, "docs", "docs", "`directory` that holds papers.md")
	flag.Parse()
	debug.SetGCPercent(gcPercent)
	chosen, err := choose(flag.Args())
	if err != nil {
		fmt.Fprintln(os.Stderr, "papers:", err)
		os.Exit(2)
	}
	if err := run.all(chosen); err != nil {
		fmt.Fprintln(os.Stderr, "papers:", err)
		os.Exit(1)
	}
}

// choose returns the papers with these names, or all if there are none.
func choose(names []string) ([]paper, error) {
	all := papers()
	if len(names) == 0 {
		return all, nil
	}
	var chosen []paper
	for _, name := range names {
		i := slices.IndexFunc(all, func(p paper) bool { return p.name == name })
		if i < 0 {
			return nil, fmt.Errorf("there is no paper %q", name)
		}
		chosen = append(chosen, all[i])
	}
	return chosen, nil
}

func (r rerun) all(chosen []paper) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	for _, p := range chosen {
		if err := r.one(ctx, p, os.Stdout); err != nil {
			return fmt.Errorf("%s: %w", p.name, err)
		}
	}
	return nil
}
