package faults

import (
	"context"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

// hooked declares every hook, and each reports to called.
func hooked(called func(hook string)) galley.Config {
	validate := func(hook string) func(context.Context, galley.Candidate) error {
		return func(context.Context, galley.Candidate) error { called(hook); return nil }
	}
	return galley.Config{
		Collections: []galley.Collection{{
			Name: "posts", Schema: 1, Validate: validate("Validate"), ValidatePublish: validate("ValidatePublish"),
			Upgrade:    func(context.Context, galley.Candidate, int) (any, error) { called("Upgrade"); return nil, nil },
			BeforeSave: func(context.Context, galley.Candidate) (any, error) { called("BeforeSave"); return nil, nil },
			References: func(context.Context, galley.Candidate) ([]galley.Reference, error) {
				called("References")
				return nil, nil
			},
		}},
		Authorize:   func(context.Context, galley.Access) error { called("Authorize"); return nil },
		Now:         func() time.Time { called("Now"); return time.Now() },
		AfterCommit: func(context.Context, galley.Event) { called("AfterCommit") },
	}
}

func recovered(call func()) (value any) {
	defer func() { value = recover() }()
	call()
	return nil
}

func TestPanicInHookRollsBack(t *testing.T) {
	each(t, func(t *testing.T, db testdb.DB) {
		// A lock that a panic left behind would stop the next write for ever.
		ctx, cancel := context.WithTimeout(t.Context(), hangGuard)
		defer cancel()
		pool := db.Pool(t)
		older := openOn(ctx, db, pool, justPosts) // its content needs Upgrade
		greet(ctx, older)
		Must(older.Drafts().Save(ctx, hello, galley.Force, post{Title: "Second"}, nil))
		OK(older.Close())

		calls, faulty, at := map[string]int{}, "", 0
		st := openOn(ctx, db, pool, hooked(func(hook string) {
			if calls[hook]++; hook == faulty && calls[hook] == at {
				panic(hook)
			}
		}))
		defer st.Close()
		work := func(st *galley.Store) {
			clear(calls)
			OK(st.Transact(ctx, func(ctx context.Context, tx *galley.Store) error {
				Must(tx.Drafts().Create(ctx, key("new"), post{Title: "New"}, nil))
				Must(tx.Drafts().Restore(ctx, hello, galley.Force, 1, nil))
				return Err(tx.Releases().Publish(ctx, Map([]galley.Ref{key("new"), hello}, forced), nil))
			}))
		}
		hosted := func() {
			tx := Must(pool.BeginTx(ctx, nil))
			defer func() { _ = tx.Rollback() }()
			bound, committed, err := st.Bind(tx)
			OK(err)
			Equal[any](recovered(func() { work(bound) }), faulty)
			Equal(Must(bound.Snapshots().Live(ctx, hello)).Number, 1)
			OK(tx.Commit())
			committed(ctx)
		}
		before := newBackup(t, db)
		for _, hook := range []string{"Authorize", "Now", "BeforeSave", "Validate", "ValidatePublish", "References", "Upgrade"} {
			faulty = ""
			work(st)
			total := calls[hook]
			True(len(before.restore()) > 0 && total > 0, hook)
			for faulty, at = hook, 1; at <= total; at++ {
				Equal[any](recovered(func() { work(st) }), hook)
				Equal(calls["AfterCommit"], 0)
				hosted()
				Equal(calls["AfterCommit"], 0)
				Equal(before.changed(), nil)
			}
		}

		// This one comes too late to undo anything.
		faulty, at = "AfterCommit", 1
		Equal[any](recovered(func() { work(st) }), faulty)
		faulty = ""
		Equal(Must(st.Snapshots().Live(ctx, key("new"))).Number, 1)
		Must(st.Drafts().Save(ctx, hello, galley.Force, post{Title: "Last"}, nil))
		Equal(pool.Stats().InUse, 0)
		sound(ctx, st)
	})
}
