package schema

import (
	"regexp"
	"strconv"
	"strings"
	"sync"
)

var looseBooleans = map[string]bool{"true": true, "yes": true, "on": true, "false": false, "no": false, "off": false}

// decimalComma leaves out 1,234, which may as well mean 1234.
var decimalComma = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^-?(0,\d+|\d+,(\d{1,2}|\d{4,}))$`) })

// spellings returns what a person may have meant by text, likeliest first.
func (t *Type) spellings(text string) []any {
	trimmed := strings.TrimSpace(text)
	// 1.000 is one thousand in much of the world, so it is no integer.
	if dot := strings.LastIndexByte(trimmed, '.'); (t.Base == Int || t.Base == Uint) && dot > 0 && len(trimmed)-dot == 4 {
		return nil
	}
	lower := strings.ToLower(trimmed)
	spellings := []any{text, trimmed, lower}
	for _, member := range append([]*Type{t}, t.Members...) {
		for _, name := range member.Names {
			if Fold(name) == Fold(localName(trimmed)) {
				spellings = append(spellings, name)
			}
		}
	}
	if truth, ok := looseBooleans[lower]; ok {
		spellings = append(spellings, truth)
	}
	if digits, ok := strings.CutPrefix(lower, "0x"); ok {
		if number, err := strconv.ParseUint(digits, 16, 64); err == nil {
			spellings = append(spellings, number)
		}
	}
	if strings.Contains(trimmed, ",") && decimalComma().MatchString(trimmed) {
		spellings = append(spellings, parseNumber(strings.Replace(trimmed, ",", ".", 1)))
	}
	return spellings
}

// Fold maps names that people take for the same, such as node-id and Node_ID,
// to one string.
func Fold(name string) string {
	return strings.ReplaceAll(strings.ToLower(strings.TrimSpace(name)), "_", "-")
}
