package textfile

import (
	"bytes"
	"fmt"
	"strings"
)

// yamlHints explain what copying and editing commonly leave near a syntax error.
var yamlHints = []struct{ found, hint string }{
	{"```", "remove the Markdown fence"},
	{"\u00a0", "a no-break space stands where a plain one is needed"},
	{"\n\t", "indent with spaces, not tabs"},
	{"\n//", "a comment starts with #, and JSON has none"},
	{" *", "put quotes around a value that starts with *"},
	{"[*", "put quotes around a value that starts with *"},
}

// ExplainYAML rewords a YAML parser's complaint about a text, for whoever wrote it.
func ExplainYAML(err error, text []byte) (line int, cause string) {
	line, cause = 1, strings.TrimPrefix(err.Error(), "yaml: ")
	if _, err := fmt.Sscanf(cause, "line %d:", &line); err == nil {
		_, cause, _ = strings.Cut(cause, ": ")
	}
	cause = "not valid YAML: " + cause
	// The parser's line is often one past the fault, or that of an enclosing block.
	lines := bytes.SplitN(text, []byte("\n"), line+2)
	nearby := "\n" + string(bytes.Join(lines[min(max(line-3, 0), len(lines)):min(line+1, len(lines))], []byte("\n")))
	for _, known := range yamlHints {
		if strings.Contains(nearby, known.found) {
			return line, cause + " (" + known.hint + ")"
		}
	}
	return line, cause
}
