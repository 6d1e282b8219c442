//go:build linux

package main

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// figure is a measured value, or the reason that there is none. What is
// computed from a missing figure is missing too.
type figure struct {
	value   float64
	missing string
}

// String keeps three significant digits, and all of a whole number.
func (f figure) String() string {
	if f.missing != "" {
		return f.missing
	}
	if math.Abs(f.value) < 100 {
		rounded, _ := strconv.ParseFloat(strconv.FormatFloat(f.value, 'g', 3, 64), 64)
		return strconv.FormatFloat(rounded, 'f', -1, 64)
	}
	digits := strconv.FormatFloat(math.Abs(f.value), 'f', 0, 64)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	if f.value < 0 {
		return "-" + digits
	}
	return digits
}

// figure returns the one of a job's figures whose name ends in these words.
func (r *results) figure(job, words string) (figure, error) {
	if _, err := choose(plan, []string{job}); err != nil {
		return figure{}, err
	}
	got, ran := r.Jobs[job]
	if !ran {
		return figure{missing: "not run"}, nil
	}
	var found []figure
	for name, value := range got.Figures {
		if name == words || strings.HasSuffix(name, " "+words) || strings.HasSuffix(name, "/"+words) {
			found = append(found, figure{value: value})
		}
	}
	switch {
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1:
		return figure{missing: "ambiguous"}, nil
	case got.Failure != "":
		return figure{missing: "failed"}, nil
	}
	return figure{missing: "not reported"}, nil
}

func constant(value float64) figure { return figure{value: value} }

func times(factor float64, f figure) figure { return figure{factor * f.value, f.missing} }

func least(first figure, others ...figure) figure {
	for _, f := range others {
		first = figure{min(first.value, f.value), cmp.Or(first.missing, f.missing)}
	}
	return first
}

func most(first figure, others ...figure) figure {
	for _, f := range others {
		first = figure{max(first.value, f.value), cmp.Or(first.missing, f.missing)}
	}
	return first
}

// atMost and atLeast give a target's cells: the bound, the figure and the verdict.
func atMost(bound, reached figure) string {
	return judge("≤", bound, reached, reached.value <= bound.value)
}

func atLeast(bound, reached figure) string {
	return judge("≥", bound, reached, reached.value >= bound.value)
}

func judge(sign string, bound, reached figure, met bool) string {
	switch {
	case bound.missing != "":
		return fmt.Sprintf("%s | %s | unknown", bound, reached)
	case reached.missing != "":
		return fmt.Sprintf("%s %s | %s | unknown", sign, bound, reached)
	case met:
		return fmt.Sprintf("%s %s | %s | met", sign, bound, reached)
	}
	return fmt.Sprintf("%s %s | %s | **missed**", sign, bound, reached)
}
