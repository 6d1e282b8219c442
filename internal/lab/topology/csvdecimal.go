package topology

import (
	"iter"
	"regexp"
	"strings"
)

var (
	decimalComma = regexp.MustCompile(`^\d*,\d+$`)
	dottedGroup  = regexp.MustCompile(`^[1-9]\d{0,2}\.\d{3}$`)
)

// settleDecimals lets a plain decimal comma, as in "1,5", decide what "1,250"
// means in the same file, and casts doubt on "1.250".
func settleDecimals(columns []string, rows []row) error {
	commas := false
	for _, cell := range measureCells(columns, rows) {
		number, _ := splitUnit(*cell)
		commas = commas || decimalComma.MatchString(number) && !thousandsOrDecimal.MatchString(number)
	}
	if !commas {
		return nil
	}
	for line, cell := range measureCells(columns, rows) {
		if number, _ := splitUnit(*cell); dottedGroup.MatchString(number) {
			return errorAt(line, "%q is ambiguous in a file with decimal commas: write it without the point", *cell)
		}
		*cell = strings.Replace(*cell, ",", ".", 1)
	}
	return nil
}

// measureCells yields the cells that hold numbers, with their lines.
func measureCells(columns []string, rows []row) iter.Seq2[int, *string] {
	return func(yield func(int, *string) bool) {
		for i, key := range columns {
			if !isMeasure(key) {
				continue
			}
			for _, row := range rows {
				if i < len(row.cells) && !yield(row.line, &row.cells[i]) {
					return
				}
			}
		}
	}
}
