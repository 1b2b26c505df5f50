// Package storetest checks that an adapter keeps the contract of package store.
//
//	func TestConformance(t *testing.T) {
//		storetest.Run(t, func(t *testing.T) (store.Backend, *sql.DB) {
//			db := emptyDatabase(t)
//			return myadapter.New(db), db
//		})
//	}
package storetest

import (
	"context"
	"database/sql"
	"errors"
	"testing"
	"time"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/store"
)

// Run runs the whole suite. open is called once for each subtest, perhaps in
// parallel. It returns a backend on an empty database, and a pool whose
// transactions that backend can join, and arranges to close both.
func Run(t *testing.T, open func(t *testing.T) (store.Backend, *sql.DB)) {
	for _, c := range []struct {
		name string
		test func(suite)
	}{
		{"CommitAndRollback", commitAndRollback},
		{"Cancellation", cancellation},
		{"Savepoints", savepoints},
		{"Join", join},
		{"View", view},
		{"Locking", locking},
		{"Collections", collections},
		{"Declarations", declarations},
		{"Documents", documents},
		{"Lines", lines},
		{"LineUpdates", lineUpdates},
		{"Versions", versions},
		{"ImmutableVersions", immutableVersions},
		{"Blobs", blobs},
		{"Snapshots", snapshots},
		{"Events", events},
		{"EventAudiences", eventAudiences},
		{"Feed", feed},
		{"FeedOutOfOrder", feedOutOfOrder},
		{"Schedules", schedules},
		{"ScheduleLocks", scheduleLocks},
		{"Children", children},
		{"Index", index},
		{"Find", find},
		{"Claims", claims},
		{"Texts", texts},
		{"HotBlobs", hotBlobs},
		{"Aliases", aliases},
		{"Attachments", attachments},
		{"Files", files},
		{"Annotations", annotations},
		{"References", references},
		{"VersionFilters", versionFilters},
		{"Branches", branches},
		{"BranchLines", branchLines},
		{"Notifications", notifications},
		{"Units", units},
		{"ImportedLines", importedLines},
		{"ReplacedTexts", replacedTexts},
		{"TrimmedTexts", trimmedTexts},
		{"Orphans", orphans},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			defer Recover(t)
			backend, pool := open(t)
			c.test(suite{t, t.Context(), backend, pool})
		})
	}
}

type suite struct {
	t       *testing.T
	ctx     context.Context
	backend store.Backend
	pool    *sql.DB
}

var errStop = errors.New("stop")

// odd is text that an adapter must treat as text.
const odd = `'"; -- ? $1 %_\ é語😀 galley_lines`

// at returns a distinct time for each n, with every digit in use.
func at(n int) time.Time { return time.Date(2030, 1, 2, 3, 4, n, 123456000, time.UTC) }

func (s suite) run(mode store.Mode, fn func(store.Tx)) {
	OK(s.backend.Run(s.ctx, mode, func(tx store.Tx) error {
		fn(tx)
		return nil
	}))
}

func (s suite) write(fn func(store.Tx)) { s.run(store.ModeWrite, fn) }

// check makes writes, then runs the same reads before and after the commit.
func (s suite) check(write, read func(store.Tx)) {
	s.write(func(tx store.Tx) {
		write(tx)
		read(tx)
	})
	s.run(store.ModeRead, read)
}

func document(key string) store.Document {
	return store.Document{ID: "id " + key, Collection: "posts", Key: key, CreatedAt: at(0)}
}

func address(key string) store.Address {
	return store.Address{Collection: "posts", Key: key, Locale: "en"}
}

// addLine stores a document with one line.
func (s suite) addLine(key string) (l store.Line) {
	s.write(func(tx store.Tx) {
		OK(tx.Documents().Insert(s.ctx, document(key)))
		l = store.Line{Document: document(key).ID, Locale: "en"}
		l.ID = Must(tx.Lines().Insert(s.ctx, l))
	})
	return l
}

func version(line int64, number int) store.Version {
	return store.Version{
		Line: line, Number: number, ID: "version", Parent: number - 1, Kind: "save", Author: odd, At: at(number), Details: odd,
		Body: store.Body{Blob: number, Schema: 7, Size: 100 + number, Checksum: store.Checksum{0: byte(number), 31: 0xff}},
	}
}

func scope(line int64, versions ...int) store.Scope {
	return store.Scope{Lines: []int64{line}, Versions: versions}
}
