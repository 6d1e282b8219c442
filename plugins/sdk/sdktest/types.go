package sdktest

import (
	"fmt"
	"regexp"
	"slices"
	"unicode/utf8"

	"github.com/openconfig/goyang/pkg/yang"
)

func checkValue(leaf *yang.Entry, kind *yang.YangType, value any) error {
	if !fits(leaf, kind, value) {
		return fmt.Errorf("%#v (%T) is not a valid %s", value, value, kind.Name)
	}
	return nil
}

func fits(leaf *yang.Entry, kind *yang.YangType, value any) bool {
	text, isText := value.(string)
	switch kind.Kind {
	case yang.Yunion:
		return slices.ContainsFunc(kind.Type, func(member *yang.YangType) bool { return fits(leaf, member, value) })
	case yang.Yleafref:
		// A path with predicates is not followed.
		target := leaf.Find(kind.Path)
		return target == nil || fits(target, target.Type, value)
	case yang.Ybool, yang.Yempty:
		_, isBool := value.(bool)
		return isBool
	case yang.Yenum:
		return isText && kind.Enum.IsDefined(text)
	case yang.Ystring:
		return isText && within(kind.Length, yang.FromInt(int64(utf8.RuneCountInString(text)))) && matches(kind.Pattern, text)
	case yang.Yint8, yang.Yint16, yang.Yint32, yang.Yint64, yang.Yuint8, yang.Yuint16, yang.Yuint32, yang.Yuint64:
		number, isInteger := integer(value)
		return isInteger && within(kind.Range, number)
	case yang.Ydecimal64:
		number, isNumber := integer(value)
		if float, isFloat := value.(float64); isFloat {
			number, isNumber = yang.FromFloat(float), true
		}
		return isNumber && within(kind.Range, number)
	}
	return isText
}

func integer(value any) (yang.Number, bool) {
	switch value := value.(type) {
	case int64:
		return yang.FromInt(value), true
	case uint64:
		return yang.FromUint(value), true
	}
	return yang.Number{}, false
}

func within(ranges yang.YangRange, number yang.Number) bool {
	return len(ranges) == 0 || slices.ContainsFunc(ranges, func(r yang.YRange) bool {
		return !number.Less(r.Min) && !r.Max.Less(number)
	})
}

// matches passes over a pattern in a syntax that Go lacks.
func matches(patterns []string, text string) bool {
	for _, pattern := range patterns {
		if matched, err := regexp.MatchString("^(?:"+pattern+")$", text); err == nil && !matched {
			return false
		}
	}
	return true
}
