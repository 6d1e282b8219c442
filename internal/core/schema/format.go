package schema

import (
	"errors"
	"net/netip"
	"regexp"
	"regexp/syntax"
	"strings"
	"sync"
)

// format checks a string and returns its canonical spelling, so that
// 2001:DB8::0:1 and 2001:db8::1 are one list key.
type format func(text string) (canonical string, ok bool)

// formats is keyed by the typedef names that the IETF and OpenConfig share.
var formats = map[string]format{
	"ipv4-address": ipFormat(netip.ParseAddr, netip.Addr.Is4),
	"ipv6-address": ipFormat(netip.ParseAddr, netip.Addr.Is6),
	"ipv4-prefix":  ipFormat(netip.ParsePrefix, func(p netip.Prefix) bool { return p.Addr().Is4() }),
	"ipv6-prefix":  ipFormat(netip.ParsePrefix, func(p netip.Prefix) bool { return p.Addr().Is6() }),
	"mac-address":  func(text string) (string, bool) { return strings.ToLower(text), true },
}

func ipFormat[T netip.Addr | netip.Prefix](parse func(string) (T, error), family func(T) bool) format {
	return func(text string) (string, bool) {
		parsed, err := parse(text)
		if err != nil || !family(parsed) {
			return "", false
		}
		return Format(parsed), true
	}
}

// pattern is compiled on first use: most are never needed, and each costs
// kilobytes.
type pattern struct {
	text     string
	compiled func() *regexp.Regexp
}

func newPattern(text string) (pattern, error) {
	expression, err := fromXSD(text)
	if err == nil {
		_, err = syntax.Parse(expression, syntax.Perl)
	}
	if err != nil {
		expression = "^$"
	}
	return pattern{text, sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })}, err
}

// fromXSD translates an XML Schema expression, which is anchored at both ends
// and in which ^ and $ are ordinary characters.
func fromXSD(text string) (string, error) {
	var out strings.Builder
	inClass, escaped := false, false
	for _, char := range text {
		switch {
		case escaped:
			escaped = false
		case char == '\\':
			escaped = true
		case char == '[' && inClass:
			return "", errors.New("character class subtraction is not supported")
		case char == '[' || char == ']':
			inClass = char == '['
		case !inClass && (char == '^' || char == '$'):
			out.WriteByte('\\')
		}
		out.WriteRune(char)
	}
	return "^(?:" + out.String() + ")$", nil
}
