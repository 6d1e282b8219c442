// Package e2e holds the tests that run Weft's real programs, most of them in
// network namespaces. See [github.com/weftnos/weft/internal/lab/labtest].
package e2e
