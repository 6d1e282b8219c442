// Package netlab runs real daemons in network namespaces, on the links of a
// topology. It works on Linux, as root or within a user namespace.
//
// The namespaces have no names: they belong to the process that made them, and
// go with it. So labs never clash, and even SIGKILL leaves nothing in the kernel.
package netlab
