// Package actionspb is the gRPC service for what gNMI has no call for:
// protocols' actions, configuration files and history, and the YANG modules.
package actionspb

//go:generate go run ../../internal/protogen
