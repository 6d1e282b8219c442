package link

import (
	"strings"

	"golang.org/x/sys/unix"
)

// Need is a sysctl that a router would have to change.
type Need struct {
	Setting
	// Writable says that this process could change it.
	Writable bool
}

// ReviewSysctls lists what [Sysctls.Router] would change, and changes nothing.
func ReviewSysctls() []Need {
	var needs []Need
	for _, wanted := range routerSysctls {
		if is, _ := readSysctl(wanted.path); is != wanted.value {
			needs = append(needs, Need{
				Setting:  Setting{Name: strings.ReplaceAll(wanted.path, "/", "."), Was: is, Value: wanted.value},
				Writable: unix.Access(sysctlRoot+wanted.path, unix.W_OK) == nil,
			})
		}
	}
	return needs
}
