package line

import (
	"time"

	"github.com/galley/galley/store"
)

// Instant returns a time as it is stored.
func Instant(t time.Time) time.Time { return t.UTC().Truncate(time.Microsecond) }

// Later returns the later of two times.
func Later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// Now returns the transaction's timestamp.
func (t *Txn) Now() time.Time {
	if t.now.IsZero() {
		t.now = Instant(t.Clock())
	}
	return t.now
}

// Stamp moves the transaction's timestamp past a line's last commit, so that
// each commit on a line has an instant of its own whatever the clock does.
func (t *Txn) Stamp(l store.Line) time.Time {
	if now := t.Now(); now.Before(l.UpdatedAt) || (now.Equal(l.UpdatedAt) && !t.stamped[l.ID]) {
		t.now = l.UpdatedAt.Add(time.Microsecond)
	}
	if t.stamped == nil {
		t.stamped = map[int64]bool{}
	}
	t.stamped[l.ID] = true
	return t.now
}

// StampAnew is Stamp, and moves past what this transaction itself did to the line too.
func (t *Txn) StampAnew(l store.Line) {
	delete(t.stamped, l.ID)
	t.Stamp(l)
}
