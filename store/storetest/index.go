package storetest

import (
	"context"
	"slices"
	"strings"
	"time"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/store"
)

// addListed stores a line in English with two versions, by "first" and "second", and its
// document unless the line is on a branch. keys are the values of field f in its draft and
// its live version.
func (s suite) addListed(d store.Document, l store.Line, keys ...string) store.Line {
	s.write(func(tx store.Tx) {
		if l.Document, l.Locale = d.ID, "en"; l.Branch == "" {
			OK(tx.Documents().Insert(s.ctx, d))
		}
		l.ID = Must(tx.Lines().Insert(s.ctx, l))
		for i, author := range []string{"first", "second"} {
			v := version(l.ID, i+1)
			v.Author = author
			OK(tx.Versions().Insert(s.ctx, v))
		}
		for i, key := range keys {
			OK(tx.Index().Put(s.ctx, l.ID, i == 1, []store.Value{{Line: l.ID, Live: i == 1, Field: "f", Key: key}}))
		}
	})
	return l
}

func index(s suite) {
	a := s.addListed(document("a"), store.Line{Draft: 1, Indexed: "old"}, "replaced", "kept")
	b := s.addListed(document("b"), store.Line{Draft: 1, Indexed: odd}, "deleted", "deleted")
	s.addListed(document("c"), store.Line{Draft: 1, Indexed: odd})
	s.addListed(document("d"), store.Line{Indexed: "empty"})
	want := []store.Value{
		{Line: a.ID, Field: odd, Key: odd}, {Line: a.ID, Field: "f"}, {Line: a.ID, Field: "f", Key: "Z\x01"}, {Line: a.ID, Field: "f", Key: "a"},
		{Line: a.ID, Live: true, Field: "f", Key: "kept"},
	}
	a.Indexed = ""
	s.check(func(tx store.Tx) {
		OK(tx.Index().Put(s.ctx, a.ID, false, []store.Value{want[3], want[1], want[0], want[2]}))
		OK(tx.Index().Delete(s.ctx, []int64{b.ID}))
		OK(tx.Lines().Update(s.ctx, a))
	}, func(tx store.Tx) {
		Equal(Must(tx.Index().List(s.ctx, []int64{a.ID, b.ID})), want)
		Equal(Must(tx.Lines().List(s.ctx, []string{a.Document, b.Document})), []store.Line{a, b})
		Equal(slices.Sorted(slices.Values(Must(tx.Index().Signatures(s.ctx, "posts")))), []string{"", odd})
		Equal(Must(tx.Index().Signatures(s.ctx, "other")), nil)
	})
}

func find(s suite) {
	a, b, c, d := child("a", "p", 2), child("b", "p", 1), document("c"), document("d")
	a.CreatedAt, d.ArchivedWith = at(9), d.ID
	b.Audience, c.Audience = store.Audience{Visibility: store.VisibilityTeam, Owner: "o", Team: odd}, store.Audience{Visibility: "private", Team: odd}
	s.addListed(a, store.Line{Draft: 2, Live: 1, Published: 1, EditedAt: at(3), FirstPublishedAt: at(1), PublishedAt: at(5)}, "a", "m")
	s.addListed(b, store.Line{Draft: 2, Live: 2, Published: 2, EditedAt: at(2), FirstPublishedAt: at(2), PublishedAt: at(2)}, "Z", "Z")
	s.addListed(c, store.Line{Draft: 1, EditedAt: at(1)}, "a")
	s.addListed(d, store.Line{Draft: 1, Published: 1, EditedAt: at(4), FirstPublishedAt: at(1), PublishedAt: at(1)}, "")
	s.addListed(b, store.Line{Branch: "x", Draft: 1}, "z")
	drafts, branch := store.View{Drafts: true}, store.View{Drafts: true, Branch: "x"}
	is := func(keys ...string) []store.Condition { return []store.Condition{{Field: "f", Keys: keys}} }
	s.run(store.ModeRead, func(tx store.Tx) {
		Equal(Must(tx.Documents().Get(s.ctx, "posts", "b", store.LockNone)), b)
		for i, c := range []struct {
			want string
			store.Query
		}{
			{"ba", store.Query{}},
			{"bcda", store.Query{View: drafts}},
			{"adcb", store.Query{View: drafts, Descending: true}},
			{"cbad", store.Query{View: drafts, Order: store.ByEdited}},
			{"cadb", store.Query{View: drafts, Order: store.ByFirstPublished}},
			{"cdba", store.Query{View: drafts, Order: store.ByPublished}},
			{"ba", store.Query{Parent: "p", Order: store.ByPosition}},
			{"dbac", store.Query{View: drafts, Order: store.ByField, Field: "f"}},
			{"dcab", store.Query{View: branch, Order: store.ByField, Field: "f"}},
			{"", store.Query{Conditions: is("a", "z")}},
			{"ca", store.Query{View: drafts, Conditions: is("a", "z")}},
			{"cb", store.Query{View: branch, Conditions: is("a", "z", "Z")}},
			{"b", store.Query{View: drafts, Conditions: []store.Condition{{Field: "f", Min: "Z", Max: "a"}}}},
			{"a", store.Query{Author: "first"}},
			{"d", store.Query{View: drafts, Archived: new(true)}},
			{"a", store.Query{View: drafts, Live: new(true), Pending: new(true)}},
			{"d", store.Query{View: drafts, Live: new(false), Published: new(true)}},
			{"da", store.Query{View: drafts, Viewer: &store.Viewer{}}},
			{"bda", store.Query{View: drafts, Viewer: &store.Viewer{ID: "o"}}},
			{"bda", store.Query{View: drafts, Viewer: &store.Viewer{Teams: []string{odd}}}},
		} {
			c.Collection, c.Locale, c.Limit = "posts", "en", 1
			got := ""
			for range 5 {
				for _, f := range Must(tx.Index().Find(s.ctx, c.Query)) {
					times := map[store.Order]time.Time{
						store.ByCreated: f.Document.CreatedAt, store.ByEdited: f.Line.EditedAt,
						store.ByFirstPublished: f.Line.FirstPublishedAt, store.ByPublished: f.Line.PublishedAt,
					}
					got, c.After = got+f.Document.Key, store.Place{Time: times[c.Order], Position: f.Document.Position, Key: f.Key, Line: f.Line.ID}
				}
			}
			True(got == c.want, i, got, c.want)
			Equal(Must(tx.Index().Count(s.ctx, c.Query)), len(c.want))
		}
		Equal(Must(tx.Index().Find(s.ctx, store.Query{Collection: "posts", Locale: "fr"})), nil)
	})
}

// claims has writers add to a list that each reads first, so that none may overlap.
func claims(s suite) {
	l, done := s.addLine("a"), make(chan error)
	const writers = 4
	for range writers {
		go func() {
			done <- s.backend.Run(s.ctx, store.ModeWrite, func(tx store.Tx) error { return extend(s.ctx, tx, l.ID) })
		}()
	}
	for range writers {
		OK(<-done)
	}
	s.run(store.ModeRead, func(tx store.Tx) { Equal(len(Must(tx.Index().List(s.ctx, []int64{l.ID}))), writers) })
}

func extend(ctx context.Context, tx store.Tx, line int64) error {
	if err := tx.Index().Claim(ctx, odd); err != nil {
		return err
	}
	values, err := tx.Index().List(ctx, []int64{line})
	if err != nil {
		return err
	}
	time.Sleep(5 * time.Millisecond)
	return tx.Index().Put(ctx, line, false, append(values, store.Value{Line: line, Field: "f", Key: strings.Repeat("k", len(values))}))
}

func texts(s suite) {
	var ids []int64
	for _, key := range []string{"once", "thrice", "heading", "private", "gone"} {
		d := document(key)
		if key == "private" {
			d.Audience = store.Audience{Visibility: "private", Owner: "o"}
		}
		ids = append(ids, s.addListed(d, store.Line{Draft: 2, Live: 1}).ID)
	}
	s.check(func(tx store.Tx) {
		OK(tx.Texts().Put(s.ctx, ids[0], store.Text{Body: []string{"replaced"}}))
		for i, text := range [][2]string{{"a", "fox and or not 東京"}, {"a", "fox fox fox b c"}, {"fox", "a b c d e"}, {"", "secret"}, {"fox", ""}} {
			OK(tx.Texts().Put(s.ctx, ids[i], store.Text{Heading: strings.Fields(text[0]), Body: strings.Fields(text[1])}))
		}
		OK(tx.Texts().Delete(s.ctx, ids[4:]))
	}, func(tx store.Tx) {
		search := func(q store.Search, terms ...string) []string {
			q.Terms, q.Limit, q.In = terms, max(q.Limit, 1), append(q.In, store.Address{Collection: "posts", Locale: "en"})
			return Map(Must(tx.Texts().Search(s.ctx, q)), func(h store.Head) string {
				Equal(h.Version.Number, 1)
				return h.Document.Key
			})
		}
		Equal(slices.Sorted(slices.Values(Must(tx.Texts().List(s.ctx, ids[1:])))), ids[1:4])
		Equal(search(store.Search{Limit: 9}, "fox"), []string{"heading", "thrice", "once"})
		Equal(search(store.Search{Offset: 1}, "fox"), []string{"thrice"})
		Equal(search(store.Search{Limit: 9}, "fox", "or", "not", "東京"), []string{"once"})
		Equal(search(store.Search{}, "replaced"), nil)
		Equal(search(store.Search{}, "fo"), nil)
		Equal(search(store.Search{Viewer: &store.Viewer{}}, "secret"), nil)
		Equal(search(store.Search{Viewer: &store.Viewer{ID: "o"}}, "secret"), []string{"private"})
		elsewhere := []store.Address{{Collection: "posts", Locale: "fr"}, {Collection: "other", Locale: "en"}}
		Equal(Must(tx.Texts().Search(s.ctx, store.Search{Terms: []string{"fox"}, In: elsewhere, Limit: 9})), nil)
	})
}

func hotBlobs(s suite) {
	a, b := s.addListed(document("a"), store.Line{Draft: 2, Live: 1}), s.addListed(document("b"), store.Line{Draft: 1})
	all := []store.Blob{
		{Line: a.ID, Number: 1, Data: []byte{1}}, {Line: a.ID, Number: 2, Data: []byte{2}}, {Line: a.ID, Number: 1, Base: 2, Data: []byte{3}},
		{Line: b.ID, Number: 1, Base: 2, Data: []byte{4}}, {Line: b.ID, Number: 2, Data: []byte{5}},
	}
	s.check(func(tx store.Tx) {
		for _, blob := range all {
			OK(tx.Blobs().Insert(s.ctx, blob))
		}
	}, func(tx store.Tx) {
		Equal(Must(tx.Blobs().Hot(s.ctx, []int64{a.ID, b.ID}, true)), all[:1])
		Equal(Must(tx.Blobs().Hot(s.ctx, []int64{a.ID, b.ID}, false)), all[1:2])
	})
}
