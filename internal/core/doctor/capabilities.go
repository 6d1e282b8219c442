package doctor

import "golang.org/x/sys/unix"

var neededCapabilities = []struct {
	name    string
	number  int
	verdict Verdict
	use     string
}{
	{"CAP_NET_ADMIN", unix.CAP_NET_ADMIN, Failure, "routes and addresses"},
	{"CAP_NET_RAW", unix.CAP_NET_RAW, Warning, "packet sockets"},
	{"CAP_NET_BIND_SERVICE", unix.CAP_NET_BIND_SERVICE, Warning, "protocols on ports below 1024"},
	{"CAP_SETUID", unix.CAP_SETUID, Warning, "running plugins as another user"},
}

func holds(capability int) bool {
	var sets [2]unix.CapUserData
	if err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0]); err != nil {
		return false
	}
	return sets[capability/32].Effective&(1<<(capability%32)) != 0
}
