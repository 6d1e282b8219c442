// Package soak is a test that keeps two domains of real daemons under seeded
// faults. After each round it checks that all traffic passes and that the
// kernel, the RIB and the telemetry agree, and at the end that nothing leaked.
//
// By default every kind of fault strikes once. With -duration they go on.
package soak
