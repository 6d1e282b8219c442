package main

import (
	"fmt"
	"strings"
	"testing"
)

func TestPeerFlagBecomesSettings(t *testing.T) {
	settings, err := peerSettings("fe80::1%eth0,as=65001,import=mine,export=all,max-prefixes=5,passive")
	text := fmt.Sprint(settings, err)
	for _, want := range []string{
		"neighbor[neighbor-address=fe80::1%eth0]/config/peer-as 65001", "/import-policy [mine]", "default-import-policy REJECT_ROUTE",
		"default-export-policy ACCEPT_ROUTE", "ipv4-unicast/prefix-limit/config/max-prefixes 5",
		"ipv6-unicast/prefix-limit/config/max-prefixes 5", "passive-mode true",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("%q is missing from %s", want, text)
		}
	}
}

func TestABadPeerFlagSaysWhy(t *testing.T) {
	for peer, want := range map[string]string{
		"router,as=1":               `"router" is not an address`,
		"192.0.2.1":                 "AS is missing",
		"192.0.2.1,as=1,as=2":       "given twice",
		"192.0.2.1,as=1,imprt=all":  `"imprt" is none of as, import`,
		"192.0.2.1,as=1,import":     "has no value",
		"192.0.2.1,as=1,passive=no": "takes no value",
		"192.0.2.1,as=1,dual-stack": "needs an IPv6 address",
	} {
		if _, err := peerSettings(peer); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", peer, err)
		}
	}
}
