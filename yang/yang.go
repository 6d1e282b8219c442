// Package yang holds the core's YANG modules. Their Go bindings are in a
// package of their own, as importing those unpacks a schema.
package yang

import (
	"embed"
	"strings"
)

//go:generate sh ../scripts/ygot.sh bindings bindings/bindings.gen.go weft-routing.yang weft-interfaces.yang weft-system.yang weft-bfd.yang weft-keychains.yang weft-network-instances.yang

//go:embed *.yang
var files embed.FS

// Modules returns the source of each module by name.
func Modules() map[string]string {
	modules := map[string]string{}
	entries, _ := files.ReadDir(".") // An embedded folder cannot fail to be read.
	for _, entry := range entries {
		source, _ := files.ReadFile(entry.Name())
		modules[strings.TrimSuffix(entry.Name(), ".yang")] = string(source)
	}
	return modules
}
