package settings_test

import (
	"testing"

	"github.com/weftnos/weft/internal/core/config"
	"github.com/weftnos/weft/internal/core/rib"
	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/settings"
	"github.com/weftnos/weft/yang"
)

var examples = []string{
	`routing: {config: {node-id: 7, interfaces: ["eth*"], prefixes: [192.0.2.0/24], ipv4-pool: 10.0.0.0/30, bfd-interval: 50}}`,
	`routing: {markings: {marking: [{name: a, config: {plane: working, interface: "lan[0-3]", source-prefix: "2001:db8::/32"}}]}}`,
	`{interfaces: {interface: [{name: eth0, config: {cost: 5}}]}, bfd: {interfaces: {interface: [{id: eth0, config: {enabled: true}}]}}}`,
	`{routing: {config: {keychain: k}}, keychains: {keychain: [{name: k, keys: {key: [{key-id: 1, config: {secret-key: "0123456789abcdef"}}]}}]}}`,
	`network-instances: {network-instance: [{name: default, protocols: {protocol: [{identifier: STATIC, name: static, static-routes: {static: [
  {prefix: 0.0.0.0/0, next-hops: {next-hop: [{index: a, config: {next-hop: 192.0.2.1, metric: 3}}]}}]}}]}}]}`,
}

func FuzzRead(f *testing.F) {
	model, err := schema.Load(yang.Modules())
	if err != nil {
		f.Fatal(err)
	}
	read := func(text string) (*settings.Settings, error) {
		file, err := config.ParseFile("fuzz", []byte(text))
		if err != nil {
			return nil, err
		}
		checked, err := file.Check(model)
		if err != nil {
			return nil, err
		}
		return settings.Read(checked)
	}
	for _, text := range examples {
		if _, err := read(text); err != nil {
			f.Errorf("%s: %v", text, err)
		}
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		s, err := read(text)
		if err != nil {
			return
		}
		s.Interface("eth0")
		prefixes := append(s.Pools.Prefixes(s.Node), s.Prefixes...)
		for _, static := range s.Static {
			prefixes = append(prefixes, static.Prefix)
		}
		for _, prefix := range prefixes {
			if err := rib.CheckPrefix(prefix); err != nil {
				t.Error(err)
			}
		}
	})
}
