package storetest

import (
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/store"
)

func branches(s suite) {
	all := []store.Branch{
		{ID: "1", Name: odd, Owner: "one", Description: odd, State: "released", CreatedAt: at(1), ClosedAt: at(2)},
		{Name: "B", State: "open"}, {Name: "a", State: "open", Owner: "one"},
	}
	reviews := []store.Review{
		{Branch: odd, Seq: 1, Reviewer: "one", RequestedBy: "two", RequestedAt: at(1), Message: odd, Decision: "d", Comment: "c", DecidedAt: at(2), Seen: "s"},
		{Branch: odd, Seq: 2},
	}
	s.check(func(tx store.Tx) {
		for _, b := range []store.Branch{all[2], all[1], {Name: odd}, {Name: "gone"}} {
			OK(tx.Branches().Insert(s.ctx, b))
		}
		Is(tx.Branches().Insert(s.ctx, store.Branch{Name: "a"}), store.ErrExists)
		OK(tx.Branches().Update(s.ctx, all[0]))
		OK(tx.Branches().Delete(s.ctx, "gone"))
		Equal(Must(tx.Branches().Get(s.ctx, odd, store.LockExclusive)), all[0])
		for _, r := range []store.Review{reviews[1], {Branch: odd, Seq: 1}, reviews[0], {Branch: "a"}, {Branch: "gone"}} {
			OK(tx.Reviews().Put(s.ctx, r))
		}
		Equal(Must(tx.Reviews().Delete(s.ctx, "a")), 1)
	}, func(tx store.Tx) {
		list := func(f store.BranchFilter) []store.Branch { return Must(tx.Branches().List(s.ctx, f)) }
		Is(Err(tx.Branches().Get(s.ctx, "gone", store.LockNone)), store.ErrNotFound)
		Equal(list(store.BranchFilter{}), all)
		Equal(list(store.BranchFilter{State: "open", Owner: "one"}), all[2:])
		Equal(list(store.BranchFilter{After: odd, Limit: 1}), all[1:2])
		Equal(list(store.BranchFilter{Names: []string{"B", odd}}), all[:2])
		Equal(Must(tx.Reviews().List(s.ctx, odd)), reviews)
		Equal(Must(tx.Audit().Orphans(s.ctx, 10)), []store.Orphan{{Branch: "gone"}})
	})
}

func branchLines(s suite) {
	a, b := s.addLine("a"), s.addLine("b")
	lines := []store.Line{
		{Document: b.Document, Locale: "fr", Branch: odd, Draft: 5, LiveToken: "t", Lineage: store.Lineage{Fork: 1, Base: 2, Merged: 3, MergedAs: 4}},
		{Document: a.Document, Locale: "en", Branch: odd, Draft: 1, Lineage: store.Lineage{Closed: true}},
	}
	onlyOnBranch := store.Target{Document: b.Document, Locale: "fr"}
	s.check(func(tx store.Tx) {
		for i := range lines {
			lines[i].ID = Must(tx.Lines().Insert(s.ctx, lines[i]))
		}
		OK(tx.Versions().Insert(s.ctx, version(lines[0].ID, 5)))
		for _, l := range []store.Line{a, lines[1]} {
			OK(tx.References().Insert(s.ctx, store.Reference{Anchor: anchor(l.ID, 1, 1), To: onlyOnBranch}))
			OK(tx.Snapshots().Insert(s.ctx, store.Snapshot{Line: l.ID, Number: 1, Release: l.Branch}))
		}
	}, func(tx store.Tx) {
		heads := []store.Head{
			{Document: document("b"), Line: lines[0], Version: store.ListedVersion{Version: version(lines[0].ID, 5)}},
			{Document: document("a"), Line: lines[1]},
		}
		Equal(Must(tx.Lines().OnBranch(s.ctx, odd, 0, 1)), heads[:1])
		Equal(Must(tx.Lines().OnBranch(s.ctx, odd, lines[0].ID, 0)), heads[1:])
		Equal(Must(tx.Lines().ByID(s.ctx, []int64{lines[1].ID, lines[0].ID})), heads)
		from := Must(tx.References().From(s.ctx, store.Scope{Lines: []int64{a.ID, lines[1].ID}}))
		Equal(Map(from, func(r store.Outgoing) bool { return r.Resolved }), []bool{false, true})
		Equal(Must(tx.References().To(s.ctx, store.IncomingFilter{Documents: []string{b.Document}, Current: true})), nil)
		Equal(Must(tx.Snapshots().List(s.ctx, store.SnapshotFilter{Release: odd})),
			[]store.Publication{{Snapshot: store.Snapshot{Line: lines[1].ID, Number: 1, Release: odd}}})
	})
}

func notifications(s suite) {
	all := []store.Notification{
		{ID: "c", Recipient: odd, Kind: "k", Document: "d", Address: address("a"), Actor: "two", At: at(1)},
		{ID: "b", Recipient: odd, Address: store.Address{Branch: "b"}},
		{ID: "a", Recipient: "other"},
	}
	s.check(func(tx store.Tx) {
		for _, n := range append(all, store.Notification{ID: "c"}, store.Notification{ID: "z", Document: "gone"}) {
			OK(tx.Notifications().Insert(s.ctx, n))
		}
		Equal(Must(tx.Notifications().MarkRead(s.ctx, store.NotificationFilter{Recipient: odd, ID: "b"})), 1)
		Equal(Must(tx.Notifications().Delete(s.ctx, store.NotificationFilter{Documents: []string{"gone", "none"}})), 1)
		all[1].Read = true
	}, func(tx store.Tx) {
		list := func(f store.NotificationFilter, after int64, ascending bool, limit int) []store.Notification {
			return Must(tx.Notifications().List(s.ctx, f, after, ascending, limit))
		}
		for i, n := range list(store.NotificationFilter{}, 0, true, 0) {
			all[i].Seq = n.Seq
		}
		Equal(list(store.NotificationFilter{}, 0, true, 0), all)
		Equal(list(store.NotificationFilter{}, all[0].Seq, true, 1), all[1:2])
		Equal(list(store.NotificationFilter{}, all[2].Seq, false, 1), all[1:2])
		Equal(list(store.NotificationFilter{Branch: "b"}, 0, false, 0), all[1:2])
		Equal(Must(tx.Notifications().Count(s.ctx, store.NotificationFilter{Recipient: odd, Unread: true})), 1)
	})
}
