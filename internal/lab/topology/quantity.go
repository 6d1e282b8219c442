package topology

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/width"
)

// thousandsOrDecimal matches "1,234", which is 1234 to some and 1.234 to others.
var thousandsOrDecimal = regexp.MustCompile(`^[+-]?[1-9]\d{0,2},\d{3}$`)

var plainSigns = strings.NewReplacer(",", ".", "\u2212", "-")

// ParseNumber reads a finite number with a decimal point or a decimal comma.
func ParseNumber(text string) (float64, error) {
	text = width.Fold.String(strings.TrimSpace(text))
	if thousandsOrDecimal.MatchString(text) {
		return 0, fmt.Errorf("%q is ambiguous: write %s or %s", text,
			strings.Replace(text, ",", "", 1), strings.Replace(text, ",", ".", 1))
	}
	plain := plainSigns.Replace(text)
	value, err := strconv.ParseFloat(plain, 64)
	if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
		return 0, fmt.Errorf("%q is not a number", text)
	}
	return value, nil
}

func parsePositive(text string) (float64, error) {
	value, err := ParseNumber(text)
	if err == nil && value <= 0 {
		err = fmt.Errorf("%q is not above zero", text)
	}
	return value, err
}

// ParseShare reads "0.25" or "25%".
func ParseShare(text string) (float64, error) {
	number, percent := strings.CutSuffix(strings.TrimSpace(text), "%")
	value, err := ParseNumber(number)
	if percent {
		value /= 100
	}
	if err == nil && (value < 0 || value > 1) {
		err = fmt.Errorf("%q is not a share from 0 to 1, or from 0%% to 100%%", text)
	}
	return value, err
}

// splitUnit parts "2.5 Gbit/s" into its number and its unit in lower case.
func splitUnit(text string) (number, unit string) {
	end := strings.LastIndexAny(text, "0123456789") + 1
	return text[:end], strings.ToLower(strings.TrimSpace(text[end:]))
}

var (
	rateUnit    = regexp.MustCompile(`^([kmgt]?)(bit/s|bits/s|bits|bit|bps|b/s|b)?$`)
	rateFactors = map[string]float64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
)

// Rates in bits per second. A small bare number was more likely meant in
// another unit.
const (
	maxRate     = 1e15
	minBareRate = 1e6
)

// ParseRate reads "10G", "100 Mbit/s" or a plain number of bits per second.
func ParseRate(text string) (uint64, error) {
	number, unit := splitUnit(text)
	match := rateUnit.FindStringSubmatch(unit)
	if number == "" || match == nil || strings.Contains(text, "B/s") {
		return 0, fmt.Errorf("%q is not a rate in bits, such as 100Mbit/s or 10G", text)
	}
	value, err := ParseNumber(number)
	if err != nil {
		return 0, err
	}
	if unit == "" && value > 0 && value < minBareRate {
		return 0, fmt.Errorf("%q needs a unit, such as Mbit/s", text)
	}
	value *= rateFactors[match[1]]
	if value < 0 || value > maxRate {
		return 0, fmt.Errorf("%q is not a rate from 0 to 1000 Tbit/s", text)
	}
	return uint64(math.Round(value)), nil
}

var delayUnits = map[string]time.Duration{
	"ns": time.Nanosecond, "us": time.Microsecond, "µs": time.Microsecond, "μs": time.Microsecond,
	"ms": time.Millisecond, "s": time.Second,
}

// parseDelay reads "2ms" or "0,5 s". Only zero may go without a unit.
func parseDelay(text string) (time.Duration, error) {
	number, unit := splitUnit(text)
	value, err := ParseNumber(number)
	if err != nil {
		return 0, fmt.Errorf("%q is not a time such as 2ms", text)
	}
	factor, known := delayUnits[unit]
	if !known && value != 0 {
		return 0, fmt.Errorf("%q needs a unit: ns, us, ms or s", text)
	}
	value *= float64(factor)
	if value < 0 || value > float64(time.Hour) {
		return 0, fmt.Errorf("%q is not a time from 0 to an hour", text)
	}
	return time.Duration(math.Round(value)), nil
}

func parseMedium(text string) (Medium, error) {
	switch strings.ToLower(strings.TrimSpace(text)) {
	case "wired":
		return Wired, nil
	case "radio":
		return Radio, nil
	default:
		return 0, fmt.Errorf("%q is neither wired nor radio", text)
	}
}

func parseWhole(text string, least, most int64) (int64, error) {
	value, err := ParseNumber(text)
	if err != nil || value != math.Trunc(value) || value < float64(least) || value > float64(most) {
		return 0, fmt.Errorf("%q is not a whole number from %d to %d", text, least, most)
	}
	return int64(value), nil
}

func parseBool(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	default:
		return false, fmt.Errorf("%q is neither true nor false", text)
	}
}
