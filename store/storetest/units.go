package storetest

import (
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/store"
)

func units(s suite) {
	a, b := s.addLine("a"), s.addLine("b")
	hidden := document("b")
	hidden.Visibility, a.Work = "private", store.WorkUnits
	all := []store.Unit{
		{Line: a.ID, Key: "\x01", Memory: "m", At: at(2)},
		{Line: a.ID, Key: odd, Source: "\x00" + odd, Text: `\x00`, Base: "{,}", Status: "best", By: odd, At: at(1), Details: odd, Memory: "m"},
		{Line: b.ID, Key: odd, Memory: "m", At: at(3)},
	}
	s.check(func(tx store.Tx) {
		OK(tx.Documents().Update(s.ctx, hidden))
		OK(tx.Lines().Update(s.ctx, a))
		OK(tx.Units().Put(s.ctx, nil))
		OK(tx.Units().Put(s.ctx, []store.Unit{{Line: a.ID, Key: odd}, {Line: a.ID, Key: "gone"}}))
		OK(tx.Units().Put(s.ctx, all))
		Equal(Must(tx.Units().Delete(s.ctx, []int64{a.ID}, []string{})), 0)
		Equal(Must(tx.Units().Delete(s.ctx, []int64{a.ID, b.ID}, []string{"gone", "none"})), 1)
	}, func(tx store.Tx) {
		recall := func(viewer *store.Viewer) []store.Recalled {
			return Must(tx.Units().Recall(s.ctx, []string{"m", "none"}, "best", viewer, 2))
		}
		Equal(Must(tx.Lines().List(s.ctx, []string{a.Document})), []store.Line{a})
		Equal(Must(tx.Units().List(s.ctx, []int64{b.ID, a.ID}, nil)), all)
		Equal(Must(tx.Units().List(s.ctx, []int64{a.ID}, []string{odd})), all[1:2])
		Equal(recall(nil), []store.Recalled{{Unit: all[1], Document: document("a"), Locale: "en"}, {Unit: all[2], Document: hidden, Locale: "en"}})
		Equal(recall(&store.Viewer{})[1].Unit, all[0])
	})
}

func importedLines(s suite) {
	l := store.Line{Document: s.addLine("a").Document, Locale: "fr", Imported: odd}
	at := address("a")
	at.Locale = l.Locale
	var stored store.Line
	s.write(func(tx store.Tx) {
		l.ID = Must(tx.Lines().Insert(s.ctx, l))
		stored = Must(tx.Lines().Get(s.ctx, at)).Line
	})
	if stored.Imported == "" {
		s.t.Skip("the adapter does not store Line.Imported")
	}
	s.check(func(tx store.Tx) {
		Equal(Must(tx.Lines().Lock(s.ctx, at, store.LockEdit)).Line, l)
		l.Imported = "other"
		OK(tx.Lines().Update(s.ctx, l))
	}, func(tx store.Tx) {
		Equal(Must(tx.Lines().List(s.ctx, []string{l.Document}))[1], l)
	})
}
