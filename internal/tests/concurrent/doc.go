// Package concurrent holds the tests of several goroutines or processes on one store.
//
// CI runs it under the race detector, which the other topics are spared, so a test
// belongs here if it races anything, whatever its subject.
package concurrent
