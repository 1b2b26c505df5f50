package storetest

import (
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/store"
)

func anchor(line int64, version, seq int) store.Anchor {
	return store.Anchor{Line: line, Version: version, Seq: seq}
}

func file(key string, n byte) store.File {
	return store.File{Document: document(key).ID, Checksum: store.Checksum{n}, Size: int(n)}
}

// anchored checks one kind of record, which record makes from an anchor, an ID and a kind.
func anchored[T any](s suite, records func(store.Tx) store.Anchored[T], record func(store.Anchor, string, string) T) {
	a, b := s.addLine("a").ID, s.addLine("b").ID
	all := []T{
		record(anchor(a, 1, 1), "x", odd), record(anchor(a, 1, 2), "y", "plain"),
		record(anchor(a, 2, 1), "x", odd), record(anchor(b, 1, 1), "x", "plain"),
	}
	s.check(func(tx store.Tx) {
		for _, r := range []T{all[3], all[1], all[2], all[0], record(anchor(a, 2, 2), "z", ""), record(anchor(a, 3, 1), "x", "")} {
			OK(records(tx).Insert(s.ctx, r))
		}
		Equal(Must(records(tx).Delete(s.ctx, scope(a), "z")), 1)
		Equal(Must(records(tx).Delete(s.ctx, scope(a, 3, 4), "")), 1)
	}, func(tx store.Tx) {
		list := func(f store.AnchorFilter) []T {
			f.Lines = []int64{a, b}
			return Must(records(tx).List(s.ctx, f))
		}
		Equal(list(store.AnchorFilter{}), all)
		Equal(list(store.AnchorFilter{Scope: scope(a, 2)}), all[2:3])
		Equal(list(store.AnchorFilter{ID: "y"}), all[1:2])
		Equal(list(store.AnchorFilter{Kind: odd, Limit: 1, Reverse: true}), all[2:3])
		Equal(list(store.AnchorFilter{After: anchor(a, 1, 2)}), all[2:])
		Equal(list(store.AnchorFilter{Newest: true}), all[1:])
		Equal(Must(records(tx).List(s.ctx, store.AnchorFilter{})), nil)
	})
}

func attachments(s suite) {
	anchored(s, store.Tx.Attachments, func(a store.Anchor, id, kind string) store.Attachment {
		return store.Attachment{Anchor: a, ID: id, Kind: kind, MediaType: "image/png", Metadata: odd, Author: "one", At: at(1), File: file("a", 7)}
	})
}

func annotations(s suite) {
	anchored(s, store.Tx.Annotations, func(a store.Anchor, id, kind string) store.Annotation {
		return store.Annotation{Anchor: a, ID: id, Kind: kind, Payload: odd, Field: "/body", Start: 2, End: 5, Author: "one", At: at(1)}
	})
}

func files(s suite) {
	line, data := s.addLine("a").ID, []byte{0, 0xff, '\\'}
	s.check(func(tx store.Tx) {
		for _, f := range []store.File{file("b", 3), file("a", 3), file("a", 3), file("a", 9)} {
			OK(tx.Files().Put(s.ctx, f, data))
		}
		OK(tx.Files().Put(s.ctx, file("a", 0), nil))
		for i, f := range []store.File{file("a", 0), file("a", 3)} {
			OK(tx.Attachments().Insert(s.ctx, store.Attachment{Anchor: anchor(line, 1, i), File: f}))
		}
		Equal(Must(tx.Files().Sweep(s.ctx, []string{document("a").ID})), 1)
	}, func(tx store.Tx) {
		read := func(f store.File) ([]byte, error) { return tx.Files().Read(s.ctx, f.Document, f.Checksum) }
		Equal(Must(tx.Files().List(s.ctx, []string{document("b").ID, document("a").ID})), []store.File{file("a", 0), file("a", 3), file("b", 3)})
		Equal(Must(read(file("a", 3))), data)
		Equal(Must(read(file("a", 0))), nil)
		Is(Err(read(file("a", 9))), store.ErrNotFound)
	})
}

func target(key string, version int) store.Target {
	return store.Target{Document: document(key).ID, Collection: "posts", Key: key, Locale: "en", Version: version}
}

func references(s suite) {
	from, to := s.addLine("a"), s.addLine("b")
	from.Draft, from.Live, to.Draft, to.Live = 3, 2, 1, 1
	all := []store.Reference{
		{Anchor: anchor(from.ID, 1, 1), Kind: odd, To: target("b", 0), Extracted: true},
		{Anchor: anchor(from.ID, 1, 2), To: target("b", 1)},
		{Anchor: anchor(from.ID, 2, 1), To: target("b", 9), Excused: true},
		{Anchor: anchor(from.ID, 3, 1), To: target("b", 0)},
		{Anchor: anchor(from.ID, 3, 2), To: target("gone", 0)},
	}
	s.check(func(tx store.Tx) {
		OK(tx.Lines().Update(s.ctx, from))
		OK(tx.Lines().Update(s.ctx, to))
		OK(tx.Versions().Insert(s.ctx, version(to.ID, 1)))
		unbound, unexcused := all[3], all[2]
		unbound.To.Document, unbound.Excused, unexcused.Excused = "", true, false
		for _, r := range []store.Reference{all[4], unbound, unexcused, all[1], all[0], {Anchor: anchor(from.ID, 4, 1)}} {
			OK(tx.References().Insert(s.ctx, r))
		}
		OK(tx.References().Bind(s.ctx))
		OK(tx.References().Excuse(s.ctx, []string{to.Document}))
		Equal(Must(tx.References().Delete(s.ctx, scope(from.ID, 4))), 1)
	}, func(tx store.Tx) {
		Equal(Must(tx.References().From(s.ctx, scope(from.ID, 2, 3))), []store.Outgoing{
			{Reference: all[2], Target: document("b"), Live: true},
			{Reference: all[3], Target: document("b"), Live: true, Resolved: true},
			{Reference: all[4]},
		})
		Equal(Must(tx.References().To(s.ctx, store.IncomingFilter{Documents: []string{to.Document}, Current: true})), []store.Incoming{
			{Reference: all[2], Source: document("a"), Locale: "en", Live: true},
			{Reference: all[3], Source: document("a"), Locale: "en", Draft: true, Resolved: true},
		})
		list := func(f store.IncomingFilter) []store.Reference {
			f.Documents = []string{to.Document, "none"}
			return Map(Must(tx.References().To(s.ctx, f)), func(r store.Incoming) store.Reference { return r.Reference })
		}
		Equal(list(store.IncomingFilter{Locale: "en"}), all[:4])
		Equal(list(store.IncomingFilter{Locale: "fr"}), nil)
		Equal(list(store.IncomingFilter{Pinning: true}), all[1:3])
		Equal(list(store.IncomingFilter{Pinning: true, Current: true}), all[1:4])
		Equal(list(store.IncomingFilter{After: all[1].Anchor, Limit: 1}), all[2:3])
	})
}

// versionFilters checks the filters that look at other records.
func versionFilters(s suite) {
	line := s.addLine("a").ID
	marks := []store.Mark{{Line: line, Version: 1, ViewedAt: at(9)}, {Line: line, Version: 2, Pinned: true}, {Line: line, Version: 3, ViewedAt: at(8)}}
	s.check(func(tx store.Tx) {
		for n, signature := range []string{"", "one", "two", "one"} {
			v := version(line, n+1)
			v.Signature = signature
			OK(tx.Versions().Insert(s.ctx, v))
		}
		for _, m := range marks {
			OK(tx.Marks().Put(s.ctx, m))
		}
		OK(tx.Attachments().Insert(s.ctx, store.Attachment{Anchor: anchor(line, 1, 1)}))
		OK(tx.Annotations().Insert(s.ctx, store.Annotation{Anchor: anchor(line, 2, 1)}))
		OK(tx.References().Insert(s.ctx, store.Reference{Anchor: anchor(line, 4, 1), To: target("a", 3)}))
	}, func(tx store.Tx) {
		numbers := func(f store.VersionFilter) []int {
			f.Lines = []int64{line}
			return Map(Must(tx.Versions().List(s.ctx, f)), func(v store.ListedVersion) int { return v.Number })
		}
		Equal(Must(tx.Marks().List(s.ctx, scope(line))), marks)
		Equal(numbers(store.VersionFilter{Signature: "one"}), []int{4, 2})
		Equal(numbers(store.VersionFilter{Checksum: version(line, 3).Checksum}), []int{3})
		Equal(numbers(store.VersionFilter{Generated: true}), []int{4, 3, 2})
		Equal(numbers(store.VersionFilter{Pinned: true}), []int{2})
		Equal(numbers(store.VersionFilter{Bare: true}), []int{4, 3})
		Equal(numbers(store.VersionFilter{Unreferenced: true}), []int{4, 2, 1})
		Equal(numbers(store.VersionFilter{ByView: &store.Mark{}}), []int{1, 3, 4, 2})
		Equal(numbers(store.VersionFilter{ByView: &marks[0]}), []int{3, 4, 2})
		Equal(numbers(store.VersionFilter{ByView: &store.Mark{Version: 4}}), []int{2})
	})
}
