package whatif

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
)

const columns = "AFFECTED\tPROTECTED\tLOST\tCUT OFF\tMEAN STRETCH\tMAX STRETCH"

// Write prints each failure's effect on unmarked traffic, each plane's totals,
// and the single points of failure.
func (r Report) Write(w io.Writer) error {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "FAILURE\t"+columns)
	for _, failure := range r.Failures {
		failure.Planes[0].write(table, failure.Name)
	}
	fmt.Fprintln(table, "\nALL FAILURES, BY PLANE\t"+columns)
	for _, total := range r.Planes {
		total.write(table, total.Plane)
	}
	if err := table.Flush(); err != nil {
		return err
	}
	text.WriteString("\nCounts are ordered pairs, on installed backups alone. Lost pairs wait for the protocol;\n")
	text.WriteString("pairs that are cut off have no path left. Stretch is against the path before the failure.\n")
	if r.Unrouted > 0 {
		fmt.Fprintf(&text, "%d connected pairs have no path to begin with, and are left out.\n", r.Unrouted)
	}
	if len(r.SinglePoints) == 0 {
		text.WriteString("\nSingle points of failure: none\n")
	} else {
		fmt.Fprintf(&text, "\nSingle points of failure:\n  %s\n", strings.Join(r.SinglePoints, "\n  "))
	}
	_, err := io.WriteString(w, text.String())
	return err
}

func (i Impact) write(table io.Writer, name string) {
	stretch := "-\t-"
	if i.Protected > 0 {
		stretch = fmt.Sprintf("%.2f\t%.2f", i.MeanStretch, i.MaxStretch)
	}
	fmt.Fprintf(table, "%s\t%d\t%d\t%d\t%d\t%s\n", name, i.Affected, i.Protected, i.Lost, i.CutOff, stretch)
}
