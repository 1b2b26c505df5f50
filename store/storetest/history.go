package storetest

import (
	"bytes"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/store"
)

func versions(s suite) {
	a, b := s.addLine("a").ID, s.addLine("b").ID
	changed := version(a, 4)
	changed.Kind, changed.Author, changed.System, changed.Parent = "autosave", "other", true, 1
	s.check(func(tx store.Tx) {
		for n := 1; n <= 6; n++ {
			OK(tx.Versions().Insert(s.ctx, version(a, n)))
			OK(tx.Marks().Put(s.ctx, store.Mark{Line: a, Version: n, Pinned: true}))
		}
		OK(tx.Versions().Insert(s.ctx, version(b, 5)))
		OK(tx.Versions().Update(s.ctx, changed))
		Must(tx.Versions().Delete(s.ctx, scope(a, 5, 6, 9)))
		OK(tx.Marks().Put(s.ctx, store.Mark{Line: a, Version: 4, Pinned: false}))
		Must(tx.Marks().Delete(s.ctx, scope(a, 1, 2)))
		for n := 1; n <= 2; n++ {
			OK(tx.Snapshots().Insert(s.ctx, store.Snapshot{Line: a, Number: n, Version: 2, From: at(n)}))
		}
	}, func(tx store.Tx) {
		Equal(Must(tx.Versions().List(s.ctx, store.VersionFilter{Lines: []int64{a, b}})), []store.ListedVersion{
			{Version: version(b, 5)}, {Version: changed}, {Version: version(a, 3), Pinned: true},
			{Version: version(a, 2), Published: true}, {Version: version(a, 1)},
		})
		numbers := func(f store.VersionFilter) []int {
			f.Lines = []int64{a}
			return Map(Must(tx.Versions().List(s.ctx, f)), func(v store.ListedVersion) int { return v.Number })
		}
		Equal(numbers(store.VersionFilter{Min: 2, Max: 3}), []int{3, 2})
		Equal(numbers(store.VersionFilter{Kind: "autosave"}), []int{4})
		Equal(numbers(store.VersionFilter{Author: odd, Unpublished: true}), []int{3, 1})
		Equal(numbers(store.VersionFilter{Before: at(3)}), []int{2, 1})
		Equal(numbers(store.VersionFilter{Needing: []int{1}}), []int{4, 2, 1})
		Equal(numbers(store.VersionFilter{Offset: 1, Limit: 2}), []int{3, 2})
	})
}

func immutableVersions(s suite) {
	l := s.addLine("a")
	l.Autosave = 2
	s.write(func(tx store.Tx) {
		OK(tx.Versions().Insert(s.ctx, version(l.ID, 1)))
		OK(tx.Versions().Insert(s.ctx, version(l.ID, 2)))
		OK(tx.Lines().Update(s.ctx, l))
		OK(tx.Collections().Put(s.ctx, store.Collection{Name: "posts", Immutable: true}))
		OK(tx.Versions().Update(s.ctx, version(l.ID, 2)))
	})
	for _, alter := range []func(store.Tx) error{
		func(tx store.Tx) error { return tx.Versions().Update(s.ctx, version(l.ID, 1)) },
		func(tx store.Tx) error { return Err(tx.Versions().Delete(s.ctx, scope(l.ID, 1))) },
		func(tx store.Tx) error { return Err(tx.Versions().Delete(s.ctx, scope(l.ID, 2))) },
	} {
		Is(s.backend.Run(s.ctx, store.ModeWrite, alter), store.ErrImmutable)
	}
}

func blobs(s suite) {
	line, other := s.addLine("a").ID, s.addLine("b").ID
	blob := func(number, base int) store.Blob {
		return store.Blob{Line: line, Number: number, Base: base, Codec: 3, Data: bytes.Repeat([]byte{0, 0xff, '\\', byte(base)}, 5000)}
	}
	s.check(func(tx store.Tx) {
		for _, b := range []store.Blob{blob(1, 0), blob(2, 4), blob(2, 0), blob(4, 5), blob(4, 0), blob(5, 0), blob(6, 0), blob(6, 7)} {
			OK(tx.Blobs().Insert(s.ctx, b))
		}
		OK(tx.Blobs().Insert(s.ctx, store.Blob{Line: other, Number: 6, Data: []byte{1}}))
		OK(tx.Blobs().Replace(s.ctx, blob(1, 2)))
		OK(tx.Blobs().Compact(s.ctx, line, 2))
		OK(tx.Blobs().Compact(s.ctx, line, 5))
		Must(tx.Blobs().Delete(s.ctx, scope(line, 6)))
	}, func(tx store.Tx) {
		Equal(Must(tx.Blobs().Chain(s.ctx, line, 1)), []store.Blob{blob(4, 0), blob(2, 4), blob(1, 2)})
		Equal(Must(tx.Blobs().Chain(s.ctx, line, 4)), []store.Blob{blob(4, 0)})
		Equal(Must(tx.Blobs().Chain(s.ctx, line, 6)), nil)
		Equal(Must(tx.Blobs().List(s.ctx, store.BlobFilter{Lines: []int64{line, other}, Min: 4})), []store.Blob{
			{Line: line, Number: 4, Codec: 3}, {Line: line, Number: 4, Base: 5, Codec: 3},
			{Line: line, Number: 5, Codec: 3}, {Line: other, Number: 6},
		})
	})
}

func snapshots(s suite) {
	l, offline := s.addLine(odd), s.addLine("offline")
	l.Live, l.LastSnapshot, offline.LastSnapshot = 1, 4, 1
	whole := store.Blob{Line: l.ID, Number: 1, Codec: 1, Data: []byte("{}")}
	publication := func(number, ver int, until int) store.Publication {
		p := store.Publication{Snapshot: store.Snapshot{Line: l.ID, Number: number, Version: ver, By: odd, From: at(number)}}
		if until != 0 {
			p.Until = at(until)
		}
		if ver == 1 {
			p.Body, p.Details = version(l.ID, 1).Body, odd
		}
		return p
	}
	s.check(func(tx store.Tx) {
		OK(tx.Lines().Update(s.ctx, l))
		OK(tx.Lines().Update(s.ctx, offline))
		OK(tx.Versions().Insert(s.ctx, version(l.ID, 1)))
		OK(tx.Blobs().Insert(s.ctx, whole))
		OK(tx.Blobs().Insert(s.ctx, store.Blob{Line: l.ID, Number: 1, Base: 2, Data: []byte{1}}))
		OK(tx.Snapshots().Insert(s.ctx, store.Snapshot{Line: offline.ID, Number: 1, Version: 3, From: at(1)}))
		for i, ver := range []int{2, 3, 3, 1} {
			OK(tx.Snapshots().Insert(s.ctx, publication(i+1, ver, 0).Snapshot))
		}
		OK(tx.Snapshots().Close(s.ctx, l.ID, 1, at(2)))
		Equal(Must(tx.Snapshots().Delete(s.ctx, scope(l.ID, 3, 9))), 2)
	}, func(tx store.Tx) {
		list := func(f store.SnapshotFilter) []store.Publication {
			f.Lines = []int64{l.ID}
			return Must(tx.Snapshots().List(s.ctx, f))
		}
		both := []store.Publication{publication(4, 1, 0), publication(1, 2, 2)}
		Equal(list(store.SnapshotFilter{}), both)
		Equal(list(store.SnapshotFilter{Max: 3}), both[1:])
		Equal(list(store.SnapshotFilter{AsOf: at(4), Limit: 1}), both[:1])
		Equal(list(store.SnapshotFilter{AsOf: at(3)}), both[1:])

		want := store.Live{Address: address(odd), Document: l.Document, Publication: both[0]}
		for _, withContent := range []bool{false, true} {
			if withContent {
				want.Whole = whole
			}
			several := []store.Address{address("offline"), address(odd), address("none")}
			Equal(Must(tx.Snapshots().Live(s.ctx, several, withContent)), []store.Live{want})
			Equal(Must(tx.Snapshots().Live(s.ctx, several[1:2], withContent)), []store.Live{want})
			Equal(Must(tx.Snapshots().Live(s.ctx, several[:1], withContent)), nil)
		}
	})
}
