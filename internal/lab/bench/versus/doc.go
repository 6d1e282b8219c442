// Package versus holds the benchmarks that put Weft, FRR, BIRD and babeld
// through the same trials, on real kernels' tables in network namespaces.
//
//	go test ./internal/lab/bench/versus -run '^$' -bench 'Start/dsdv' -benchtime 1x
package versus
