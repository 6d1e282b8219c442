package compare

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/weftnos/weft/internal/lab/sim/chart"
	"github.com/weftnos/weft/internal/lab/topology"
)

// row begins a line with the columns that say which cell it is.
func (t *Table) row(value, variant string) []string {
	if t.Parameter == "" {
		return []string{variant}
	}
	return []string{value, variant}
}

func (t *Table) header(more ...string) []string {
	header := append(t.row(t.Parameter, "protocol"), more...)
	for _, metric := range t.Metrics {
		header = append(header, metric.Name)
	}
	return header
}

// WriteText writes a line of estimates for each cell.
func (t *Table) WriteText(w io.Writer) error {
	columns := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(columns, strings.Join(t.header(), "\t"))
	for _, cell := range t.Cells {
		row := t.row(cell.Value, cell.Variant)
		for _, metric := range t.Metrics {
			row = append(row, cell.Estimate(metric).String())
		}
		fmt.Fprintln(columns, strings.Join(row, "\t"))
	}
	return columns.Flush()
}

// String gives about three significant digits.
func (e Estimate) String() string {
	if e.Runs == 0 {
		return "-"
	}
	decimals := 0
	if e.Mean != 0 {
		decimals = min(max(2-int(math.Floor(math.Log10(math.Abs(e.Mean)))), 0), 4)
	}
	if e.Error == 0 {
		return fmt.Sprintf("%.*f", decimals, e.Mean)
	}
	return fmt.Sprintf("%.*f ±%.*f", decimals, e.Mean, decimals, e.Error)
}

// WriteCSV writes a row for each run.
func (t *Table) WriteCSV(w io.Writer) error {
	rows := [][]string{t.header("seed")}
	for _, cell := range t.Cells {
		for _, run := range cell.Runs {
			row := append(t.row(cell.Value, cell.Variant), strconv.FormatUint(run.Seed, 10))
			for _, metric := range t.Metrics {
				field := ""
				if value := metric.Of(run); !math.IsNaN(value) {
					field = strconv.FormatFloat(value, 'g', 8, 64)
				}
				row = append(row, field)
			}
			rows = append(rows, row)
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// Chart draws a metric: lines if the parameter's values are numbers, else bars.
func (t *Table) Chart(metric Metric) chart.Chart {
	drawn := chart.Chart{Title: metric.Title, XLabel: t.Parameter}
	bars := slices.ContainsFunc(t.Cells, func(cell Cell) bool {
		_, err := topology.ParseNumber(cell.Value)
		return err != nil
	})
	for _, cell := range t.Cells {
		index := slices.IndexFunc(drawn.Series, func(series chart.Series) bool { return series.Name == cell.Variant })
		if index < 0 {
			index, drawn.Series = len(drawn.Series), append(drawn.Series, chart.Series{Name: cell.Variant})
		}
		if bars && index == 0 {
			drawn.Categories = append(drawn.Categories, cell.Value)
		}
		x, _ := topology.ParseNumber(cell.Value)
		if bars {
			x = float64(len(drawn.Categories) - 1)
		}
		estimate := cell.Estimate(metric)
		drawn.Series[index].Points = append(drawn.Series[index].Points, chart.Point{X: x, Y: estimate.Mean, Error: estimate.Error})
	}
	return drawn
}

// WriteCharts writes NAME.svg for each metric into a directory, which it makes.
func (t *Table) WriteCharts(directory string) error {
	if err := os.MkdirAll(directory, 0o777); err != nil {
		return err
	}
	for _, metric := range t.Metrics {
		if err := os.WriteFile(filepath.Join(directory, metric.Name+".svg"), t.Chart(metric).SVG(), 0o666); err != nil {
			return err
		}
	}
	return nil
}
