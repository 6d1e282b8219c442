package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/weftnos/weft/internal/lab/sim/compare"
	"github.com/weftnos/weft/internal/lab/sim/scenario"
)

// rerun says where experiments are read from and written to.
type rerun struct {
	scenarios, docs string
	seeds           int
}

func (r rerun) one(ctx context.Context, p paper, out io.Writer) error {
	// Finding no place for the results should not take the whole run.
	if _, _, err := r.pageAround(p); err != nil {
		return err
	}
	experiment := p.experiment
	experiment.FirstSeed, experiment.Seeds = 1, cmp.Or(max(r.seeds, 0), experiment.Seeds)
	experiment.Load = func(params scenario.Params) (*scenario.Scenario, error) {
		if p.derive != nil {
			p.derive(params)
		}
		return scenario.Load(filepath.Join(r.scenarios, p.name+".scenario"), params)
	}
	experiment.Progress = func(done, total int) { fmt.Fprintf(out, "\r%s: %d of %d runs", p.name, done, total) }
	table, err := experiment.Run(ctx)
	if err != nil {
		return err
	}
	table.Metrics = p.metrics
	results := p.results(table)
	fmt.Fprintf(out, "\n%s", results)
	before, after, err := r.pageAround(p)
	if err != nil {
		return err
	}
	return errors.Join(r.writeData(p, table), os.WriteFile(r.page(), []byte(before+results+after), 0o666))
}

func (r rerun) page() string { return filepath.Join(r.docs, "papers.md") }

// pageAround returns the page without a paper's results.
func (r rerun) pageAround(p paper) (before, after string, err error) {
	page, err := os.ReadFile(r.page())
	if err != nil {
		return "", "", err
	}
	begin, end := "<!-- begin "+p.name+" -->\n", "<!-- end "+p.name+" -->\n"
	before, rest, _ := strings.Cut(string(page), begin)
	_, after, found := strings.Cut(rest, end)
	if !found {
		return "", "", fmt.Errorf("%s lacks the lines %q and %q", r.page(), begin, end)
	}
	return before + begin, end + after, nil
}

func (r rerun) writeData(p paper, table *compare.Table) error {
	directory := filepath.Join(r.docs, "papers", p.name)
	var runs bytes.Buffer
	errs := []error{os.MkdirAll(directory, 0o777), table.WriteCSV(&runs), os.WriteFile(filepath.Join(directory, "runs.csv"), runs.Bytes(), 0o666)}
	for _, metric := range p.metrics {
		chart := table.Chart(metric)
		chart.XLabel = p.axis
		errs = append(errs, os.WriteFile(filepath.Join(directory, metric.Name+".svg"), chart.SVG(), 0o666))
	}
	return errors.Join(errs...)
}

// results is the Markdown of the verdicts, the charts and the figures.
func (p paper) results(table *compare.Table) string {
	var page strings.Builder
	row := func(cells ...string) { fmt.Fprintf(&page, "| %s |\n", strings.Join(cells, " | ")) }
	head := func(cells ...string) {
		page.WriteString("\n")
		row(cells...)
		page.WriteString(strings.Repeat("|---", len(cells)) + "|\n")
	}

	head("The paper's claim", "Reproduced", "Means")
	for _, claim := range p.claims {
		reproduced, figures := claim.judge(table)
		row(claim.text, map[bool]string{true: "yes", false: "**no**"}[reproduced], figures)
	}
	page.WriteString("\n")
	titles := []string{p.axis, "Protocol"}
	for _, metric := range p.metrics {
		fmt.Fprintf(&page, "![%s](papers/%s/%s.svg)\n", metric.Title, p.name, metric.Name)
		titles = append(titles, metric.Title)
	}
	fmt.Fprintf(&page, "\nSeeds for each point: %d. [runs.csv](papers/%s/runs.csv) has every run.\n", len(table.Cells[0].Runs), p.name)
	head(titles...)
	for _, c := range table.Cells {
		cells := []string{c.Value, c.Variant}
		for _, metric := range p.metrics {
			cells = append(cells, c.Estimate(metric).String())
		}
		row(cells...)
	}
	return page.String() + "\n"
}
