package scenario

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/plugins/sdk"
)

// ParseSetting reads "PATH=VALUE", where the value is JSON or else a string.
func ParseSetting(text string) (sim.Setting, error) {
	keysEnd := 0
	for _, key := range keyPattern.FindAllStringIndex(text, -1) {
		if !strings.Contains(text[keysEnd:key[0]], "=") {
			keysEnd = key[1]
		}
	}
	rest, value, found := strings.Cut(text[keysEnd:], "=")
	if !found {
		return sim.Setting{}, fmt.Errorf("%q is not PATH=VALUE", text)
	}
	a := &args{}
	parsed := parseValue(a, value)
	return sim.Setting{Path: text[:keysEnd] + rest, Value: parsed}, a.err
}

var keyPattern = regexp.MustCompile(`\[[^\]]*\]`)

// parseValue reads JSON, or else takes a word as a string.
func parseValue(a *args, word string) any {
	if json.Valid([]byte(word)) {
		return decode([]byte(word))
	}
	if strings.HasPrefix(word, "{") || strings.HasPrefix(word, "[") {
		a.failf("%s is not JSON", word)
	}
	return unquote(word)
}

// decode keeps numbers as they are written, and is nil for what is not JSON.
func decode(data []byte) any {
	var value any
	decoder := json.NewDecoder(strings.NewReader(string(data)))
	decoder.UseNumber()
	if decoder.Decode(&value) != nil {
		return nil
	}
	return value
}

// covers reports whether got has everything that want has. Objects may have
// further members.
func covers(got, want any) bool {
	switch want := want.(type) {
	case map[string]any:
		object, ok := got.(map[string]any)
		for key, member := range want {
			ok = ok && covers(object[key], member)
		}
		return ok
	case []any:
		items, ok := got.([]any)
		return ok && slices.EqualFunc(items, want, covers)
	default:
		return fmt.Sprint(got) == fmt.Sprint(want)
	}
}

// parseAction reads "NODE NAME [INPUT] [=> OUTPUT | => error [TEXT] | as NAME]".
func parseAction(a *args) step {
	index, name, input := a.node(), a.word("an action"), ""
	if a.more() && strings.HasPrefix(a.words[0], "{") {
		input = a.raw("")
		parseValue(a, input)
	}
	if a.keyword("as") {
		return startCall(a, index, name, input)
	}
	var want any
	failure, mustFail := "", false
	if a.keyword("=>") {
		if mustFail = a.keyword("error"); !mustFail {
			want = parseValue(a, a.raw("the expected output"))
		} else if a.more() {
			failure = a.word("")
		}
	}
	return func(r *run) error {
		output, err := r.Nodes[index].Do(name, input)
		switch {
		case mustFail && err == nil:
			return fmt.Errorf("%s succeeded with %s", name, output)
		case mustFail && strings.Contains(err.Error(), failure):
			return nil
		case err != nil:
			return fmt.Errorf("%s failed: %w", name, err)
		case want != nil && !covers(decode(output), want):
			return fmt.Errorf("%s answered %s", name, output)
		}
		return nil
	}
}

// startCall leaves an action running, for "expect answer" and "expect answers".
func startCall(a *args, index int, name, input string) step {
	label := a.word("a name for the call")
	a.scenario.calls = append(a.scenario.calls, label)
	return func(r *run) (err error) {
		r.calls[label], err = r.Nodes[index].Call(name, input)
		return err
	}
}

func (a *args) call() func(*run) *sim.Call {
	label := a.word("the name of a call")
	if !slices.Contains(a.scenario.calls, label) {
		a.failf("no earlier action is called %q", label)
	}
	return func(r *run) *sim.Call { return r.calls[label] }
}

func expectAnswer(a *args) step {
	call, want := a.call(), parseValue(a, a.raw("the expected output"))
	return func(r *run) error {
		var seen []string
		for _, result := range call(r).Results {
			if covers(decode(result.Output), want) {
				return nil
			}
			seen = append(seen, describe(result))
		}
		return fmt.Errorf("the answers are [%s]", strings.Join(seen, ", "))
	}
}

func describe(result sdk.ActionResult) string {
	if result.Error != "" {
		return "error " + result.Error
	}
	return string(result.Output)
}

func expectAnswers(a *args) step {
	call := a.call()
	return measure(a, "the number of answers", plain, func(r *run) (float64, error) {
		return float64(len(call(r).Results)), nil
	})
}
