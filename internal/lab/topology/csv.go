package topology

import (
	"encoding/csv"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
)

// headerSearch is how many rows may stand above the header.
const headerSearch = 20

// delimiters are in order of preference. A space stands for any run of blanks.
var delimiters = []rune{'\t', ';', ',', '|', ' '}

var errNoEdgeList = errors.New("not a topology: expected YAML, GraphML, GML, JSON, or a list of links with the columns source and target")

// commentedHeader matches "# source,target", as numerical libraries write it.
var commentedHeader = regexp.MustCompile(`(?im)^# *((source|src|from) *[ ,;\t|] *(target|dst|to)\b)`)

type row struct {
	line  int
	cells []string
}

// readCSV reads a list of links, one to a row.
func readCSV(b *builder, data []byte) error {
	text := commentedHeader.ReplaceAllString(string(data), "$1")
	if strings.TrimSpace(text) == "" {
		return nil
	}
	delimiter, found := chooseDelimiter(text)
	if !found {
		return errNoEdgeList
	}
	rows, err := splitRows(text, delimiter, MaxLinks+headerSearch)
	if err != nil {
		return err
	}
	columns, rows, err := b.findColumns(rows)
	if err != nil {
		return err
	}
	if err := settleDecimals(columns, rows); err != nil {
		return err
	}
	for _, row := range rows {
		if err := b.addRow(columns, row); err != nil {
			return err
		}
	}
	return nil
}

func (b *builder) addRow(columns []string, row row) error {
	if isHeader(row) && slices.Equal(foldCells(row), columns) {
		return nil
	}
	if len(row.cells) > len(columns) {
		return errorAt(row.line, "%d values for %d columns: name more columns in a header, or quote a value that holds the separator",
			len(row.cells), len(columns))
	}
	r := &record{line: row.line}
	for i, cell := range row.cells {
		r.add(columns[i], cell, row.line)
	}
	return b.addLink(r)
}

// chooseDelimiter takes the one that reveals a header or, in a file with none,
// the one that splits the most rows.
func chooseDelimiter(text string) (best rune, found bool) {
	most := 0
	for _, delimiter := range delimiters {
		rows, _ := splitRows(text, delimiter, headerSearch)
		split := 0
		for _, row := range rows {
			if isHeader(row) {
				return delimiter, true
			}
			if len(row.cells) >= 2 {
				split++
			}
		}
		// Titles and names hold spaces too, so those count only as a last resort.
		if split > most && (delimiter != ' ' || most == 0) {
			best, most = delimiter, split
		}
	}
	return best, most > 0
}

// splitRows returns the rows that hold something, and an error past limit.
func splitRows(text string, delimiter rune, limit int) ([]row, error) {
	if delimiter == ' ' {
		text = strings.ReplaceAll(text, "\t", " ")
	}
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma, reader.FieldsPerRecord, reader.TrimLeadingSpace = delimiter, -1, delimiter != '\t'
	reader.Comment, reader.LazyQuotes = '#', true
	var rows []row
	for len(rows) < limit {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return rows, nil
		}
		if err != nil {
			return rows, err
		}
		line, _ := reader.FieldPos(0)
		// A lazy quote that is never closed swallows the rest of the file.
		swallowed := strings.Contains(cells[len(cells)-1], "\n") && reader.InputOffset() == int64(len(text))
		if swallowed && !strings.HasSuffix(strings.TrimSpace(text), `"`) {
			return rows, errorAt(line, "a quote is never closed")
		}
		for i, cell := range cells {
			cells[i] = cleanText(cell)
		}
		for len(cells) > 0 && cells[len(cells)-1] == "" {
			cells = cells[:len(cells)-1]
		}
		if len(cells) > 0 && !strings.HasPrefix(cells[0], "sep=") {
			rows = append(rows, row{line, cells})
		}
	}
	return rows, errTooManyLinks
}
