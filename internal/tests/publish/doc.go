// Package publish holds the tests of what goes live: snapshots, releases and their
// rollback, reviews and schedules.
package publish
