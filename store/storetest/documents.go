package storetest

import (
	"reflect"
	"slices"
	"strings"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/store"
)

func collections(s suite) {
	s.addLine("a")
	s.check(func(tx store.Tx) {
		for _, c := range []store.Collection{{Name: "posts"}, {Name: odd}, {Name: "posts", Immutable: true}} {
			OK(tx.Collections().Put(s.ctx, c))
		}
	}, func(tx store.Tx) {
		Equal(Must(tx.Collections().List(s.ctx)), []store.Collection{{Name: odd}, {Name: "posts", Immutable: true}})
		True(Must(tx.Documents().Get(s.ctx, "posts", "a", store.LockNone)).Immutable)
	})
}

func declarations(s suite) {
	for _, declaration := range []string{odd, strings.Repeat(odd, 5000)} {
		c := store.Collection{Name: "posts", Declaration: declaration}
		s.write(func(tx store.Tx) { OK(tx.Collections().Put(s.ctx, c)) })
		var found []store.Collection
		s.run(store.ModeRead, func(tx store.Tx) { found = Must(tx.Collections().List(s.ctx)) })
		if len(found) == 1 && found[0].Declaration == "" {
			s.t.Skip("the adapter does not store Collection.Declaration")
		}
		Equal(found, []store.Collection{c})
	}
}

func documents(s suite) {
	keys := []string{odd, "B", "a", "b", strings.Repeat("é", 256)} // in byte order
	docs := Map(keys, document)
	docs[2].Collection, docs[2].Immutable = "pages", true
	s.check(func(tx store.Tx) {
		for _, i := range []int{4, 2, 0, 3, 1} {
			OK(tx.Documents().Insert(s.ctx, docs[i]))
		}
		Is(tx.Documents().Insert(s.ctx, store.Document{ID: "new", Collection: "posts", Key: "b"}), store.ErrExists)
		Is(tx.Documents().Insert(s.ctx, store.Document{ID: docs[0].ID, Collection: "posts", Key: "new"}), store.ErrExists)
		for _, lock := range []store.Lock{store.LockShared, store.LockEdit, store.LockExclusive} {
			Equal(Must(tx.Documents().List(s.ctx, store.DocumentFilter{Limit: 2}, lock)), docs[:2])
		}
	}, func(tx store.Tx) {
		list := func(f store.DocumentFilter) []store.Document {
			return Must(tx.Documents().List(s.ctx, f, store.LockNone))
		}
		Equal(Must(tx.Documents().Get(s.ctx, "posts", odd, store.LockNone)), docs[0])
		Is(Err(tx.Documents().Get(s.ctx, "posts", "a", store.LockNone)), store.ErrNotFound)
		Equal(list(store.DocumentFilter{}), docs)
		Equal(list(store.DocumentFilter{Collection: "posts", After: docs[1].ID, Limit: 1}), docs[3:4])
		Equal(list(store.DocumentFilter{IDs: []string{docs[1].ID, docs[0].ID, "none"}}), docs[:2])
	})
}

func lines(s suite) {
	l, other := s.addLine("a"), s.addLine("b")
	l = store.Line{
		ID: l.ID, Document: l.Document, Locale: "en", Draft: 3, Live: 4, Published: 2, Latest: 5, Autosave: 6,
		LastVersion: 7, LastSnapshot: 8, Token: "token", EditedAt: at(1), EditedBy: odd,
		UpdatedAt: at(2), FirstPublishedAt: at(3), PublishedAt: at(4), Shelved: true, Anchored: true,
	}
	sibling := store.Line{Document: l.Document, Locale: "de", Branch: odd, Token: "t", UpdatedAt: at(5)}
	s.check(func(tx store.Tx) {
		sibling.ID = Must(tx.Lines().Insert(s.ctx, sibling))
		OK(tx.Lines().Update(s.ctx, store.Line{ID: l.ID, Token: "overwritten"}))
		OK(tx.Lines().Update(s.ctx, l))
		for n := 2; n <= 4; n++ {
			OK(tx.Versions().Insert(s.ctx, version(l.ID, n)))
			OK(tx.Blobs().Insert(s.ctx, store.Blob{Line: l.ID, Number: n, Data: []byte{1}}))
		}
		OK(tx.Marks().Put(s.ctx, store.Mark{Line: l.ID, Version: 2, Pinned: true}))
		Equal(Must(tx.Lines().Lock(s.ctx, address("a"), store.LockExclusive)), store.Head{
			Document: document("a"), Line: l, Version: store.ListedVersion{Version: version(l.ID, 3)}, TopBlob: 4, PublishedBlob: 2,
		})
		Is(Err(tx.Lines().Lock(s.ctx, address("none"), store.LockEdit)), store.ErrNotFound)
	}, func(tx store.Tx) {
		Equal(Must(tx.Lines().Get(s.ctx, address("a"))), store.Head{Document: document("a"), Line: l, Version: store.ListedVersion{Version: version(l.ID, 3)}})
		for number, want := range map[int]store.ListedVersion{0: {}, 2: {Version: version(l.ID, 2), Pinned: true}, 9: {}} {
			h := Must(tx.Lines().Peek(s.ctx, address("a"), number))
			Equal(h.Version, want)
			True(h.Document.ID == l.Document && h.Line.ID == l.ID, h)
			Equal([]int{h.Line.Draft, h.Line.Live, h.Line.Published, h.Line.Latest, h.Line.LastVersion}, []int{3, 4, 2, 5, 7})
		}
		nowhere := store.Address{Collection: "posts", Key: "a", Locale: "de"}
		Is(Err(tx.Lines().Get(s.ctx, nowhere)), store.ErrNotFound)
		Is(Err(tx.Lines().Peek(s.ctx, nowhere, 2)), store.ErrNotFound)
		Equal(Must(tx.Lines().List(s.ctx, []string{other.Document, l.Document})), []store.Line{l, sibling, other})
	})
}

func events(s suite) {
	all := []store.Event{
		{Kind: "published", Document: "d", Address: address("b"), At: at(3), Actor: "two"},
		{Kind: "saved", Document: "e", Address: address("a"), At: at(2)},
		{
			Kind: "created", Document: "d", Address: store.Address{Collection: "pages", Key: odd, Locale: "fr", Branch: "b"},
			Version: 2, Snapshot: 3, Actor: odd, System: true, Forced: true, At: at(1), Note: odd,
		},
	}
	s.check(func(tx store.Tx) {
		for _, i := range []int{2, 1, 0} {
			OK(tx.Events().Append(s.ctx, all[i]))
		}
	}, func(tx store.Tx) {
		list := func(f store.EventFilter) []store.Event { return Must(tx.Events().List(s.ctx, f)) }
		for i, e := range list(store.EventFilter{}) {
			all[i].ID = e.ID
		}
		True(all[0].ID > all[1].ID && all[1].ID > all[2].ID && all[2].ID > 0, all)
		Equal(list(store.EventFilter{}), all)
		Equal(list(store.EventFilter{Collection: "posts", Key: "a"}), all[1:2])
		Equal(list(store.EventFilter{Actor: odd}), all[2:])
		Equal(list(store.EventFilter{Kinds: []string{"saved", "published"}}), all[:2])
		Equal(list(store.EventFilter{Since: at(2), Until: at(3)}), all[1:2])
		Equal(list(store.EventFilter{Before: all[0].ID, Limit: 1}), all[1:2])
		Equal(list(store.EventFilter{After: all[2].ID, Ascending: true, Limit: 1}), all[1:2])
		Equal(list(store.EventFilter{Documents: []string{"e", "none"}}), all[1:2])
	})
}

// lineUpdates changes each field of a locked line on its own, for adapters that write only
// what has changed.
func lineUpdates(s suite) {
	l := s.addLine("a")
	line := reflect.ValueOf(&l).Elem()
	for _, field := range reflect.VisibleFields(line.Type()) {
		if field.Anonymous || slices.Contains([]string{"ID", "Document", "Locale", "Branch"}, field.Name) {
			continue
		}
		switch v := line.FieldByIndex(field.Index); v.Kind() {
		case reflect.String:
			v.SetString(odd)
		case reflect.Bool:
			v.SetBool(true)
		case reflect.Int:
			v.SetInt(2)
		default:
			v.Set(reflect.ValueOf(at(1)))
		}
		s.check(func(tx store.Tx) {
			Must(tx.Lines().Lock(s.ctx, address("a"), store.LockEdit))
			OK(tx.Lines().Update(s.ctx, l))
		}, func(tx store.Tx) { Equal(Must(tx.Lines().Get(s.ctx, address("a"))).Line, l) })
	}
}
