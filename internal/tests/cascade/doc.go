// Package cascade holds the tests of deleting and archiving: what goes, what stays,
// and which references stand in the way.
package cascade
