package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/width"

	"github.com/weftnos/weft/internal/northbound/client"
)

// Output is what a command has to say of one daemon.
type Output struct {
	// JSON is for scripts. Text and Tables say the same to people.
	JSON   any
	Text   string
	Tables []Table
}

// Table is rows of values under named columns.
type Table struct {
	Title string
	// Columns are lower-case words joined by hyphens, and are the keys in JSON.
	Columns []string
	// Rows hold values as in [client.Change], or nil for none.
	Rows [][]any
}

// Add appends a row.
func (t *Table) Add(cells ...any) { t.Rows = append(t.Rows, cells) }

// MarshalJSON writes an object for each row.
func (t Table) MarshalJSON() ([]byte, error) {
	objects := []map[string]any{}
	for _, row := range t.Rows {
		object := map[string]any{}
		for i, cell := range row {
			object[t.Columns[i]] = cell
		}
		objects = append(objects, object)
	}
	return json.Marshal(objects)
}

// Output returns the table alone.
func (t Table) Output() Output { return Output{JSON: t, Tables: []Table{t}} }

// include adds one node's output to that of several.
func (o *Output) include(node string, part Output) {
	byNode, _ := o.JSON.(map[string]any)
	if byNode == nil {
		byNode = map[string]any{}
	}
	byNode[node], o.JSON = part.JSON, byNode
	for line := range strings.Lines(part.Text) {
		o.Text += node + ": " + strings.TrimSuffix(line, "\n") + "\n"
	}
	for _, table := range part.Tables {
		at := slices.IndexFunc(o.Tables, func(t Table) bool { return t.Title == table.Title })
		if at < 0 {
			at, o.Tables = len(o.Tables), append(o.Tables, Table{Title: table.Title})
		}
		columns := append([]string{"router"}, table.Columns...)
		o.Tables[at].addColumns(columns)
		for _, row := range table.Rows {
			o.Tables[at].addNamed(columns, append([]any{node}, row...))
		}
	}
}

func (t *Table) addColumns(columns []string) {
	for _, column := range columns {
		if !slices.Contains(t.Columns, column) {
			t.Columns = append(t.Columns, column)
		}
	}
}

// addNamed appends a row whose columns may be new, or in another order.
func (t *Table) addNamed(columns []string, cells []any) {
	t.addColumns(columns)
	row := make([]any, len(t.Columns))
	for i, cell := range cells {
		row[slices.Index(t.Columns, columns[i])] = cell
	}
	t.Add(row...)
}

// Print writes the output for scripts or for people.
func (o Output) Print(w io.Writer, asJSON bool) error {
	if asJSON {
		return printJSON(w, o.JSON)
	}
	var text strings.Builder
	for line := range strings.Lines(o.Text) {
		text.WriteString(printable(strings.TrimSuffix(line, "\n")) + "\n")
	}
	for i, table := range o.Tables {
		if i > 0 {
			text.WriteString("\n")
		}
		table.render(&text)
	}
	_, err := io.WriteString(w, text.String())
	return err
}

func printJSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

const columnGap = 2

func (t Table) render(text *strings.Builder) {
	if t.Title != "" {
		text.WriteString(printable(t.Title) + "\n")
	}
	lines := [][]string{make([]string, len(t.Columns))}
	for i, column := range t.Columns {
		lines[0][i] = printable(strings.ToUpper(column))
	}
	for _, row := range t.Rows {
		cells := slices.Repeat([]string{"-"}, len(t.Columns))
		for i, cell := range row {
			if value := client.FormatValue(cell); value != "" {
				cells[i] = printable(value)
			}
		}
		lines = append(lines, cells)
	}
	widths := make([]int, len(t.Columns))
	for _, cells := range lines {
		for i, cell := range cells {
			widths[i] = max(widths[i], displayWidth(cell))
		}
	}
	for _, cells := range lines {
		for i, cell := range cells {
			text.WriteString(cell)
			if i < len(cells)-1 {
				text.WriteString(strings.Repeat(" ", widths[i]-displayWidth(cell)+columnGap))
			}
		}
		text.WriteString("\n")
	}
}

// displayWidth counts terminal cells, of which a Chinese character takes two.
func displayWidth(text string) int {
	cells := 0
	for _, char := range text {
		switch kind := width.LookupRune(char).Kind(); {
		case unicode.Is(unicode.Mn, char):
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			cells += 2
		default:
			cells++
		}
	}
	return cells
}

// printable keeps text from the network from steering the terminal.
func printable(text string) string {
	if !strings.ContainsFunc(text, unicode.IsControl) {
		return text
	}
	var safe strings.Builder
	for _, char := range text {
		if unicode.IsControl(char) {
			fmt.Fprintf(&safe, `\x%02x`, char)
		} else {
			safe.WriteRune(char)
		}
	}
	return safe.String()
}
