// Package listing holds the tests of finding documents: indexes, queries and search,
// and the cursors of every list.
package listing
