// Package branch holds the tests of branches: forking, merging and updating, of
// documents and of translated units.
package branch
