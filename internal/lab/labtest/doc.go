// Package labtest runs end-to-end tests on real binaries in network namespaces.
//
//	lab := labtest.Start(t, "ring:4", labtest.Options{Protocol: "dsdv"})
//	lab.AwaitAllPairs()
//	probe := lab.Probe("1", "2", labtest.ProbeOptions{})
//	lab.Cut("1", "2", labtest.Carrier)
//	probe.Await(100)
//	t.Log(probe.Stop())
//
// Its methods fail the test instead of returning errors, so they belong on the
// test's own goroutine. Labs are independent, and tests may run in parallel.
package labtest
