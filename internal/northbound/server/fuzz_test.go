package server

import "testing"

func FuzzEndpoint(f *testing.F) {
	for _, text := range []string{"unix:///run/weft/gnmi.sock", "[::1]:9339", "plaintext://localhost:0"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		parsed, err := parseEndpoint(text)
		if err != nil {
			return
		}
		if again, err := parseEndpoint(parsed.String()); err != nil || again != parsed {
			t.Errorf("%q became %q, and then %q, %v", text, parsed, again, err)
		}
	})
}
