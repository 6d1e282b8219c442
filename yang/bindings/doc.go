// Package bindings holds the ygot structs of the core's configuration.
package bindings
