// Package feed holds the tests of events: the audit log, the feed and notifications.
package feed
