// Package edit holds the tests of writing: drafts and saves, content and its limits,
// a collection's policies, retention, hooks and transactions.
package edit
