package report

import (
	"fmt"
	"io"
	"strings"
)

// Progress returns a function that redraws a bar on a terminal, and wipes it
// when all is done.
func Progress(terminal io.Writer) func(done, total int) {
	const width = 40
	return func(done, total int) {
		filled := width * done / max(1, total)
		bar := fmt.Sprintf("[%s%s] %d/%d", strings.Repeat("#", filled), strings.Repeat(" ", width-filled), done, total)
		if done == total {
			bar = strings.Repeat(" ", len(bar))
		}
		fmt.Fprint(terminal, bar, "\r")
	}
}
