// Package promise holds the tests of what a release promises: that programs written against it
// keep compiling, that its databases keep opening, and that its manual is true.
package promise
