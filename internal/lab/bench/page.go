//go:build linux

package main

import (
	"bytes"
	"cmp"
	_ "embed"
	"fmt"
	"slices"
	"strings"
	"text/template"
	"time"
)

//go:embed performance.md.tmpl
var pageTemplate string

type contender struct{ label, title string }

var (
	peers      = []contender{{"ospf", "FRR OSPF"}, {"isis", "FRR IS-IS"}, {"bird", "BIRD"}, {"babeld", "babeld"}}
	contenders = append([]contender{{"ptdn", "`ptdn`"}, {"dsdv", "`dsdv`"}}, peers...)
)

func render(stored *results) ([]byte, error) {
	page, err := template.New("page").Funcs(template.FuncMap{
		"fig": stored.figure, "bestPeer": stored.bestPeer, "compare": stored.compare, "header": header,
		"n": constant, "times": times, "least": least, "most": most, "atMost": atMost, "atLeast": atLeast,
		"machines": stored.machines, "runs": stored.runs,
		"words": strings.Fields,
	}).Parse(pageTemplate)
	if err != nil {
		return nil, err
	}
	var text bytes.Buffer
	err = page.Execute(&text, nil)
	return text.Bytes(), err
}

// bestPeer is the least of the peers' figures. jobs has %s for a peer's label.
func (r *results) bestPeer(jobs, unit string) (best figure, err error) {
	all := make([]figure, len(peers))
	for i, peer := range peers {
		if all[i], err = r.figure(fmt.Sprintf(jobs, peer.label), unit); err != nil {
			return figure{}, err
		}
	}
	return least(all[0], all[1:]...), nil
}

func header() string {
	titles := "| |"
	for _, c := range contenders {
		titles += " " + c.title + " |"
	}
	return titles + " Best |\n" + strings.Repeat("|---", len(contenders)+2) + "|"
}

// compare gives a cell for each contender, and one that names those with the
// least of the figures that there are.
func (r *results) compare(jobs, unit string) string {
	var cells, best []string
	var lowest float64
	for _, c := range contenders {
		f, err := r.figure(fmt.Sprintf(jobs, c.label), unit)
		if err != nil {
			f.missing = "n/a" // The plan has no such trial of this contender.
		}
		cells = append(cells, f.String())
		switch {
		case f.missing != "":
		case best == nil || f.value < lowest:
			best, lowest = []string{c.title}, f.value
		case f.value == lowest:
			best = append(best, c.title)
		}
	}
	return strings.Join(append(cells, strings.Join(best, ", ")), " | ")
}

func (r *results) machines() []string {
	var machines []string
	for _, got := range r.Jobs {
		machines = append(machines, got.Machine)
	}
	return distinct(machines)
}

func distinct(texts []string) []string {
	slices.Sort(texts)
	return slices.Compact(texts)
}

// runs gives a row for each part: when and how it ran.
func (r *results) runs() (rows []string) {
	for _, p := range plan {
		var days, commits, troubles []string
		busy := 0
		for _, j := range p.jobs() {
			got, ran := r.Jobs[j.name]
			if !ran {
				troubles = append(troubles, fmt.Sprintf("`%s` has not run", j.name))
				continue
			}
			days, commits, busy = append(days, got.Began.Format(time.DateOnly)), append(commits, got.Commit), max(busy, got.Busy)
			if got.Failure != "" {
				troubles = append(troubles, fmt.Sprintf("**`%s` %s**", j.name, got.Failure))
			}
		}
		if len(days) == 0 {
			rows = append(rows, fmt.Sprintf("| `%s` | | | | | not run |", p.name))
			continue
		}
		rows = append(rows, fmt.Sprintf("| `%s` | %s | %s | %d | %d%% | %s |", p.name, strings.Join(distinct(days), ", "),
			strings.Join(distinct(commits), ", "), r.seconds(p), busy, cmp.Or(strings.Join(troubles, ", "), "complete")))
	}
	return rows
}

// seconds is the time of a part's longest lane.
func (r *results) seconds(p part) (longest int) {
	for _, jobs := range p.lanes {
		sum := 0
		for _, j := range jobs {
			sum += r.Jobs[j.name].Seconds
		}
		longest = max(longest, sum)
	}
	return longest
}
