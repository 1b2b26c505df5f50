// Package past holds the tests of history: versions and how they are stored,
// generations, diffs, blame and the history of a field.
package past
