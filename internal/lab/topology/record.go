package topology

import (
	"slices"
	"strings"
	"unicode"
)

// record is a node or a link, as any format describes it.
type record struct {
	line   int
	fields []field
}

type field struct {
	// key is in the form that [foldKey] gives.
	key, value string
	line       int
}

// The names under which files give each fact, best first.
var (
	sourceKeys = []string{
		"source", "from", "src", "a", "u", "node1", "nodea", "sourceid", "sourcenode", "fromnode", "aend", "sitea", "start",
	}
	targetKeys = []string{
		"target", "to", "dst", "dest", "destination", "b", "z", "v", "node2", "nodeb", "targetid", "targetnode",
		"tonode", "bend", "zend", "siteb", "end",
	}
	costKeys     = []string{"cost", "metric", "weight", "etx"}
	rateKeys     = []string{"rate", "bandwidth", "bitrate", "capacity", "speed"}
	delayKeys    = []string{"delay", "latency"}
	lossKeys     = []string{"loss"}
	deliveryKeys = []string{"delivery", "quality"}
	forwardKeys  = []string{"sourcetq", "neighborlinkquality", "nlq"}
	backwardKeys = []string{"targettq", "linkquality", "lq"}
)

// unitSuffixes are the units that may follow a key, as in "Delay (ms)".
var unitSuffixes = map[string]string{
	"ns": "ns", "us": "us", "µs": "us", "μs": "us", "ms": "ms", "s": "s", "%": "%", "percent": "%", "pct": "%",
	"bps": "bps", "bits": "bps", "kbps": "kbps", "kbit": "kbps", "kbits": "kbps",
	"mbps": "mbps", "mbit": "mbps", "mbits": "mbps", "gbps": "gbps", "gbit": "gbps", "gbits": "gbps",
}

// foldKey makes "Source TQ", "source_tq" and "source-tq" the same.
func foldKey(key string) string {
	return strings.Map(func(char rune) rune {
		if unicode.IsLetter(char) || unicode.IsDigit(char) || char == '%' {
			return unicode.ToLower(char)
		}
		return -1
	}, key)
}

// add notes a field. An empty value is the same as none.
func (r *record) add(key, value string, line int) {
	if value = cleanText(value); value != "" {
		r.fields = append(r.fields, field{foldKey(key), value, line})
	}
}

// cleanText trims a value and drops the invisible characters that pasting
// leaves behind.
func cleanText(text string) string {
	return strings.TrimSpace(strings.Map(func(char rune) rune {
		switch {
		case unicode.IsSpace(char):
			return ' '
		case char == '\u200b' || char == '\ufeff' || unicode.IsControl(char):
			return -1
		}
		return char
	}, text))
}

// get returns the field with the first of these keys that is present.
func (r *record) get(keys ...string) (field, bool) {
	for _, key := range keys {
		if i := slices.IndexFunc(r.fields, func(f field) bool { return f.key == key }); i >= 0 {
			return r.fields[i], true
		}
	}
	return field{}, false
}

// measure is like get, but a unit that follows the key is moved to the value.
func (r *record) measure(keys ...string) (field, bool) {
	for _, key := range keys {
		for _, f := range r.fields {
			if unit, found := unitAfter(f.key, key); found {
				if _, own := splitUnit(f.value); own == "" {
					f.value += unit
				}
				return f, true
			}
		}
	}
	return field{}, false
}

// unitAfter reports whether key is name, alone or followed by a unit.
func unitAfter(key, name string) (unit string, found bool) {
	suffix, found := strings.CutPrefix(key, name)
	unit, known := unitSuffixes[suffix]
	return unit, found && (known || suffix == "")
}

// fault places an error at the field.
func (f field) fault(err error) error {
	return errorAt(f.line, "%s: %v", f.key, err)
}

// readMeasure parses the first of the keys that r has into target.
func readMeasure[T any](r *record, keys []string, parse func(string) (T, error), target *T) error {
	f, found := r.measure(keys...)
	if !found {
		return nil
	}
	value, err := parse(f.value)
	if err != nil {
		return f.fault(err)
	}
	*target = value
	return nil
}
