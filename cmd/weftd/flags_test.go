package main

import (
	"io"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/weftnos/weft/internal/usage"
)

func FuzzFlags(f *testing.F) {
	f.Add("--node-id 7 --protocol dsdv --interface eth* --prefix 192.0.2.0/24,2001:db8::/32 --bfd 50ms --log-level warn --log-format json")
	f.Add("--bgp-as 65002 --bgp-peer 192.0.2.1,as=65001,import=all,export=all")
	f.Fuzz(func(t *testing.T, line string) {
		var given flags
		set := pflag.NewFlagSet("weftd", pflag.ContinueOnError)
		set.SetOutput(io.Discard)
		given.register(set)
		if set.Parse(strings.Fields(line)) != nil {
			return
		}
		if _, err := given.options(); err != nil && usage.ExitStatus(err) != 2 {
			t.Errorf("%v is not blamed on the command line", err)
		}
	})
}
