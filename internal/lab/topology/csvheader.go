package topology

import (
	"slices"
	"strings"
)

func foldCells(r row) []string {
	keys := make([]string, len(r.cells))
	for i, cell := range r.cells {
		keys[i] = foldKey(cell)
	}
	return keys
}

// isHeader reports whether a row names both ends. One letter is more likely a
// node than a column, unless a further column is a known one.
func isHeader(r row) bool {
	keys := foldCells(r)
	has := func(names []string, least int) bool {
		return slices.ContainsFunc(keys, func(key string) bool { return len(key) >= least && slices.Contains(names, key) })
	}
	least := 2
	if slices.ContainsFunc(keys, isMeasure) {
		least = 1
	}
	return has(sourceKeys, least) && has(targetKeys, least)
}

var measureKeys = slices.Concat(costKeys, rateKeys, delayKeys, lossKeys, deliveryKeys, forwardKeys, backwardKeys)

func isMeasure(key string) bool {
	return slices.ContainsFunc(measureKeys, func(name string) bool {
		_, found := unitAfter(key, name)
		return found
	})
}

// findColumns returns the folded column names, and the rows below them.
func (b *builder) findColumns(rows []row) ([]string, []row, error) {
	if at := slices.IndexFunc(rows[:min(len(rows), headerSearch)], isHeader); at >= 0 {
		columns := foldCells(rows[at])
		return columns, rows[at+1:], b.checkColumns(columns, rows[at])
	}
	for len(rows[0].cells) < 2 {
		b.warn(rows[0].line, "%q is taken as a title", rows[0].cells[0])
		rows = rows[1:]
	}
	if len(rows) > 1 && !slices.ContainsFunc(rows[0].cells, hasDigit) && slices.ContainsFunc(rows[1].cells, isNumber) &&
		(len(rows[0].cells) > 2 || isNumber(rows[1].cells[0])) {
		return nil, nil, errorAt(rows[0].line, "this looks like a header, but has no columns named source and target")
	}
	return []string{"source", "target", "cost"}, rows, nil
}

func (b *builder) checkColumns(columns []string, header row) error {
	for i, key := range columns {
		known := isMeasure(key) || slices.Contains(sourceKeys, key) || slices.Contains(targetKeys, key)
		if known && slices.Contains(columns[:i], key) {
			return errorAt(header.line, "there are two columns %q", header.cells[i])
		}
		if !known && key != "" {
			b.warn(header.line, "column %q is not used", header.cells[i])
		}
	}
	return nil
}

func hasDigit(text string) bool { return strings.ContainsAny(text, "0123456789") }

func isNumber(text string) bool {
	_, err := ParseNumber(text)
	return err == nil
}
