// Package scale has no code, only the tests and benchmarks of how Galley grows: query
// plans, round trips, waiting, memory, standbys and poolers.
package scale
