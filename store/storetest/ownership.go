package storetest

import (
	"cmp"
	"slices"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/store"
)

func child(key, parent string, position int) store.Document {
	d := document(key)
	d.Parent, d.Position = parent, position
	return d
}

func children(s suite) {
	all := []store.Document{child("d", "p", 1), child("b", "p", 4), child("c", "p", 4), child("a", "q", 2)}
	all[0].ArchivedWith, all[0].ArchivedAt, all[0].Immutable = "p", at(3), true
	s.check(func(tx store.Tx) {
		for _, d := range []store.Document{all[3], all[2], child("b", "p", 2), document("d"), child("e", "p", 9), document("f")} {
			OK(tx.Documents().Insert(s.ctx, d))
		}
		OK(tx.Documents().Update(s.ctx, all[0]))
		OK(tx.Documents().Shift(s.ctx, "p", 2, 3, 2))
		OK(tx.Documents().Delete(s.ctx, []string{document("e").ID, "none"}))
		Equal(Must(tx.Documents().Children(s.ctx, []string{"q"}, store.Document{}, 0, store.LockExclusive)), all[3:])
	}, func(tx store.Tx) {
		list := func(after store.Document, limit int, parents ...string) []store.Document {
			return Must(tx.Documents().Children(s.ctx, parents, after, limit, store.LockNone))
		}
		Equal(list(store.Document{}, 0, "q", "p"), all)
		Equal(list(all[1], 2, "q", "p"), all[2:])
		Equal(list(all[0], 1, "p"), all[1:2])
		Equal(Must(tx.Documents().LastPosition(s.ctx, "p")), 4)
		Equal(Must(tx.Documents().LastPosition(s.ctx, "none")), 0)
		Equal(Must(tx.Audit().Clashes(s.ctx, Map(all, func(d store.Document) string { return d.ID }))), []store.Clash{{Document: all[2].ID}})
	})
}

func aliases(s suite) {
	all := []store.Alias{{Name: odd, Document: "b"}, {Name: "X", Document: "a"}, {Name: "x", Document: "b"}}
	s.check(func(tx store.Tx) {
		for _, a := range []store.Alias{all[2], all[0], all[1], {Name: "y", Document: "a"}, {Name: "z", Document: "c"}} {
			OK(tx.Aliases().Insert(s.ctx, a))
		}
		Is(tx.Aliases().Insert(s.ctx, store.Alias{Name: "x", Document: "a"}), store.ErrExists)
		Equal(Must(tx.Aliases().Delete(s.ctx, []string{"a"}, "x")), 0)
		Equal(Must(tx.Aliases().Delete(s.ctx, []string{"a"}, "y")), 1)
		Equal(Must(tx.Aliases().Delete(s.ctx, []string{"c"}, "")), 1)
	}, func(tx store.Tx) {
		Equal(Must(tx.Aliases().List(s.ctx, []string{"a", "b", "c"})), all)
		Equal(Must(tx.Aliases().Get(s.ctx, odd)), all[0])
		Is(Err(tx.Aliases().Get(s.ctx, "y")), store.ErrNotFound)
	})
}

func orphans(s suite) {
	kept, gone, adrift := s.addLine("a"), s.addLine("b"), s.addLine("c")
	want := []store.Orphan{{Document: "alias"}, {Document: adrift.Document}, {Document: file("file", 1).Document}, {Line: gone.ID}}
	s.check(func(tx store.Tx) {
		for _, l := range []store.Line{kept, gone} {
			OK(tx.Versions().Insert(s.ctx, version(l.ID, 1)))
			OK(tx.Marks().Put(s.ctx, store.Mark{Line: l.ID, Version: 1}))
		}
		for i, insert := range []func(line int64) error{
			func(line int64) error { return tx.Blobs().Insert(s.ctx, store.Blob{Line: line, Data: []byte{1}}) },
			func(line int64) error { return tx.Snapshots().Insert(s.ctx, store.Snapshot{Line: line}) },
			func(line int64) error {
				return tx.Attachments().Insert(s.ctx, store.Attachment{Anchor: anchor(line, 1, 1)})
			},
			func(line int64) error {
				return tx.Annotations().Insert(s.ctx, store.Annotation{Anchor: anchor(line, 1, 1)})
			},
			func(line int64) error {
				return tx.References().Insert(s.ctx, store.Reference{Anchor: anchor(line, 1, 1)})
			},
		} {
			line := adrift.ID + 100 + int64(i)
			OK(insert(line))
			want = append(want, store.Orphan{Line: line})
		}
		OK(tx.Lines().Delete(s.ctx, []int64{gone.ID}))
		OK(tx.Documents().Delete(s.ctx, []string{adrift.Document}))
		OK(tx.Aliases().Insert(s.ctx, store.Alias{Name: "x", Document: "alias"}))
		OK(tx.Files().Put(s.ctx, file("file", 1), []byte{1}))
	}, func(tx store.Tx) {
		found := Must(tx.Audit().Orphans(s.ctx, 100))
		slices.SortFunc(found, func(a, b store.Orphan) int {
			return cmp.Or(cmp.Compare(a.Line, b.Line), cmp.Compare(a.Document, b.Document))
		})
		Equal(found, want)
		Equal(len(Must(tx.Audit().Orphans(s.ctx, 1))), 2)
	})
}
