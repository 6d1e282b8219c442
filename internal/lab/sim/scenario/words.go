package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/weftnos/weft/internal/core/rib"
	"github.com/weftnos/weft/internal/lab/topology"
)

// split parts a line into words. Quotes and brackets keep spaces within a word,
// and a word that begins with # begins a comment.
func split(line string) ([]string, error) {
	var words []string
	var word strings.Builder
	depth, quoted, escaped := 0, false, false
	for _, r := range strings.NewReplacer("“", `"`, "”", `"`, "\u00a0", " ").Replace(line) + " " {
		outside := !quoted && depth == 0
		switch {
		case outside && r == '#' && word.Len() == 0:
			return words, nil
		case outside && strings.ContainsRune(" \t\r\n", r):
			if word.Len() > 0 {
				words = append(words, word.String())
				word.Reset()
			}
			continue
		case escaped:
			escaped = false
		case r == '\\':
			escaped = quoted
		case r == '"':
			quoted = !quoted
		case !quoted && (r == '{' || r == '['):
			depth++
		case !quoted && (r == '}' || r == ']'):
			depth--
		}
		word.WriteRune(r)
	}
	if word.Len() > 0 {
		return nil, errors.New("a quote or a bracket is not closed")
	}
	return words, nil
}

// args hands out a statement's words and its key=value options. After the
// first mistake it returns zero values, and err holds the mistake.
type args struct {
	scenario *Scenario
	words    []string
	options  map[string]string
	// known are the options that the statement has asked for.
	known []string
	err   error
}

var optionPattern = regexp.MustCompile(`^([a-zA-Z][a-zA-Z-]*)=(.*)$`)

func newArgs(scenario *Scenario, words []string) *args {
	a := &args{scenario: scenario, options: map[string]string{}}
	for _, word := range words {
		match := optionPattern.FindStringSubmatch(word)
		if match == nil {
			a.words = append(a.words, word)
			continue
		}
		key := strings.ToLower(match[1])
		if _, twice := a.options[key]; twice {
			a.failf("%s= is given twice", key)
		}
		a.options[key] = unquote(match[2])
	}
	return a
}

func unquote(word string) string {
	if len(word) >= 2 && strings.HasPrefix(word, `"`) && strings.HasSuffix(word, `"`) {
		return strings.ReplaceAll(word[1:len(word)-1], `\"`, `"`)
	}
	return word
}

func (a *args) fail(err error) {
	if a.err == nil {
		a.err = err
	}
}

func (a *args) failf(format string, values ...any) { a.fail(fmt.Errorf(format, values...)) }

func (a *args) more() bool { return len(a.words) > 0 && a.err == nil }

// raw takes the next word with its quotes. what names it if it is missing.
func (a *args) raw(what string) string {
	if len(a.words) == 0 {
		a.failf("%s is missing", what)
		return ""
	}
	word := a.words[0]
	a.words = a.words[1:]
	return word
}

func (a *args) word(what string) string { return unquote(a.raw(what)) }

// keyword takes the next word if it is this one.
func (a *args) keyword(keyword string) bool {
	found := len(a.words) > 0 && strings.EqualFold(a.words[0], keyword)
	if found {
		a.words = a.words[1:]
	}
	return found
}

// finish returns the first mistake, which may be something left over.
func (a *args) finish() error {
	if len(a.words) > 0 {
		a.failf("%q is not expected here", a.words[0])
	}
	for _, key := range slices.Sorted(maps.Keys(a.options)) {
		if len(a.known) == 0 {
			a.failf("%s= is not expected here", key)
		} else if !slices.Contains(a.known, key) {
			a.failf("%s= is not an option here: there are %s", key, strings.Join(a.known, ", "))
		}
	}
	return a.err
}

// take parses the next word.
func take[T any](a *args, what string, parse func(string) (T, error)) T {
	value, err := parse(a.word(what))
	a.fail(err)
	return value
}

// option parses an option, if it is given.
func option[T any](a *args, key string, fallback T, parse func(string) (T, error)) T {
	a.known = append(a.known, key)
	text, given := a.options[key]
	if !given {
		return fallback
	}
	value, err := parse(text)
	if err != nil {
		a.failf("%s: %w", key, err)
	}
	return value
}

// choose looks the next word up in a table.
func choose[T any](a *args, what string, table map[string]T) (T, bool) {
	word := strings.ToLower(a.word(what))
	chosen, found := table[word]
	if !found {
		a.failf("%q is not %s: there are %s", word, what, strings.Join(slices.Sorted(maps.Keys(table)), ", "))
	}
	return chosen, found
}

func (a *args) node() int { return take(a, "a node", a.scenario.Topology.Find) }

func (a *args) duration() time.Duration { return take(a, "a time", parseDuration) }

func parseText(text string) (string, error) { return text, nil }

// maxDuration keeps sums of times far from overflowing.
const maxDuration = 365 * 24 * time.Hour

func parseDuration(text string) (time.Duration, error) {
	if number := strings.TrimRight(strings.ToLower(text), "nuµmsh"); strings.Contains(number, ",") {
		if _, err := topology.ParseNumber(number); err != nil {
			return 0, err
		}
	}
	span, err := time.ParseDuration(strings.ReplaceAll(strings.ToLower(text), ",", "."))
	if err != nil || span < 0 || span > maxDuration {
		return 0, fmt.Errorf("%q is not a time of up to a year, such as 250ms, 30s or 10m", text)
	}
	return span, nil
}

func parseCount(text string) (int, error) {
	count, err := strconv.Atoi(text)
	if err != nil || count < 1 || count > math.MaxInt32 {
		return 0, fmt.Errorf("%q is not a whole number from 1 up", text)
	}
	return count, nil
}

// countUpTo returns a parser of whole numbers from 1 to a limit.
func countUpTo(limit int) func(string) (int, error) {
	return func(text string) (int, error) {
		count, err := parseCount(text)
		if err != nil || count > limit {
			return 0, fmt.Errorf("%q is not a whole number from 1 to %d", text, limit)
		}
		return count, nil
	}
}

// maxAmount bounds distances, speeds and packet rates.
const maxAmount = 1e9

func parseAmount(text string) (float64, error) {
	amount, err := topology.ParseNumber(text)
	if err == nil && (amount < 0 || amount > maxAmount) {
		err = fmt.Errorf("%q is not from 0 to %g", text, maxAmount)
	}
	return amount, err
}

// span returns a parser of "low..high", or of one value that is both.
func span[T float64 | time.Duration](parse func(string) (T, error)) func(string) ([2]T, error) {
	return func(text string) ([2]T, error) {
		first, second, two := strings.Cut(text, "..")
		if !two {
			second = first
		}
		low, lowErr := parse(first)
		high, highErr := parse(second)
		if lowErr == nil && highErr == nil && low > high {
			return [2]T{}, fmt.Errorf("%q runs backwards", text)
		}
		return [2]T{low, high}, cmp.Or(lowErr, highErr)
	}
}

func parsePrefix(text string) (netip.Prefix, error) {
	prefix, err := netip.ParsePrefix(text)
	if err != nil {
		return prefix, fmt.Errorf("%q is not a prefix such as 192.0.2.0/24", text)
	}
	if prefix != prefix.Masked() {
		return prefix, fmt.Errorf("%s has host bits set: its network is %s", prefix, prefix.Masked())
	}
	return prefix, rib.CheckPrefix(prefix)
}

func parseAddr(text string) (netip.Addr, error) {
	addr, err := netip.ParseAddr(text)
	if err != nil {
		return addr, fmt.Errorf("%q is not an address", text)
	}
	return addr, nil
}
