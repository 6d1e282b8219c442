package model

import (
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// PrefixSet gives, for each of its prefixes, the lengths that match within it.
type PrefixSet map[netip.Prefix][]Lengths

// Lengths is a range of prefix lengths, with both ends.
type Lengths struct{ Min, Max int }

// Covering returns the ranges of every entry that holds a prefix.
func (s PrefixSet) Covering(prefix netip.Prefix) []Lengths {
	var ranges []Lengths
	for bits := range prefix.Bits() + 1 {
		ranges = append(ranges, s[netip.PrefixFrom(prefix.Addr(), bits).Masked()]...)
	}
	return ranges
}

// Matches reports whether a prefix is in the set.
func (s PrefixSet) Matches(prefix netip.Prefix) bool {
	return slices.ContainsFunc(s.Covering(prefix), func(l Lengths) bool { return l.Min <= prefix.Bits() && prefix.Bits() <= l.Max })
}

func parsePrefixSet(entry node) (PrefixSet, error) {
	set := PrefixSet{}
	for _, item := range entry.list("prefixes/prefix") {
		prefix, err := parsePrefix(item.text("ip-prefix"))
		if err != nil {
			return nil, err
		}
		if mode := entry.text("config/mode"); mode == "IPV4" && prefix.Addr().Is6() || mode == "IPV6" && prefix.Addr().Is4() {
			return nil, fmt.Errorf("%v does not belong in a set of mode %s", prefix, mode)
		}
		lengths := Lengths{prefix.Bits(), prefix.Bits()}
		if text := item.text("masklength-range"); text != "exact" {
			_, err := fmt.Sscanf(text, "%d..%d", &lengths.Min, &lengths.Max)
			if err != nil || lengths.Min < prefix.Bits() || lengths.Max < lengths.Min || lengths.Max > prefix.Addr().BitLen() {
				return nil, fmt.Errorf("the range %s of %v does not lie within %d..%d", text, prefix, prefix.Bits(), prefix.Addr().BitLen())
			}
		}
		set[prefix] = append(set[prefix], lengths)
	}
	return set, nil
}

// Well-known communities (RFC 1997).
const (
	NoExport          = "65535:65281"
	NoAdvertise       = "65535:65282"
	NoExportSubconfed = "65535:65283"
)

var (
	wellKnown = map[string]string{
		"NO_EXPORT": NoExport, "NO_ADVERTISE": NoAdvertise, "NO_EXPORT_SUBCONFED": NoExportSubconfed, "NOPEER": "65535:65284",
	}
	numbersOnly = regexp.MustCompile(`^\d+(:\d+)+$`)
)

// parseCommunities spells each community as ASN:VALUE, and keeps regular expressions.
func parseCommunities(members []string) ([]string, error) {
	members = slices.Clone(members)
	for i, member := range members {
		if known, ok := wellKnown[unqualified(member)]; ok {
			members[i] = known
		} else if number, err := strconv.ParseUint(member, 10, 32); err == nil {
			members[i] = fmt.Sprintf("%d:%d", number>>16, number&0xffff)
		} else if numbersOnly.MatchString(member) && !isCommunity(member) {
			return nil, fmt.Errorf("community %s is not two numbers up to 65535", member)
		}
	}
	return members, checkExpressions(members)
}

func isCommunity(text string) bool {
	as, value, _ := strings.Cut(text, ":")
	_, asErr := strconv.ParseUint(as, 10, 16)
	_, valueErr := strconv.ParseUint(value, 10, 16)
	return asErr == nil && valueErr == nil
}

func checkExpressions(members []string) error {
	for _, member := range members {
		if _, err := regexp.Compile(member); err != nil {
			return err
		}
	}
	return nil
}
