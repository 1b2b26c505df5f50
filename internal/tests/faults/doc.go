// Package faults holds only tests. They put a store on each engine through
// crashes, failing statements, a full disk, damaged bytes, panicking hooks and
// oversized input, and check that nothing is lost.
//
// By default they try a seeded sample. With GALLEY_LONG=1 they try every
// statement of every write, and many more crashes.
package faults
