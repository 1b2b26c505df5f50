// Package integrity holds the tests of a store as a whole: check and repair, export
// and import.
package integrity
