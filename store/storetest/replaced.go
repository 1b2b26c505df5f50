package storetest

import (
	"fmt"
	"slices"
	"strings"
	"time"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/store"
)

// needReplacedTexts skips a case if the adapter lacks the optional interface.
func (s suite) needReplacedTexts() {
	var has bool
	s.run(store.ModeRead, func(tx store.Tx) { _, has = tx.(store.ReplacedTextsTx) })
	if !has {
		s.t.Skip("the adapter's transactions are no store.ReplacedTextsTx")
	}
}

func replacedOf(tx store.Tx) store.ReplacedTexts { return tx.(store.ReplacedTextsTx).ReplacedTexts() }

// listReplaced returns the matching texts from the oldest, without their Seq.
func (s suite) listReplaced(tx store.Tx, f store.ReplacedTextFilter) []store.ReplacedText {
	found := Must(replacedOf(tx).List(s.ctx, f))
	for i := range found {
		True(found[i].Seq > 0 && (i == len(found)-1 || found[i].Seq > found[i+1].Seq))
		found[i].Seq = 0
	}
	slices.Reverse(found)
	return found
}

func replacedTexts(s suite) {
	s.needReplacedTexts()
	a, b, gone := s.addLine("a").ID, s.addLine("b").ID, s.addLine("c").ID
	all := []store.ReplacedText{
		{Line: a, Key: odd, Source: "\x00" + odd, Text: `\x00`, Status: "best", By: odd, At: at(1), ReplacedBy: "{,}", ReplacedAt: at(9)},
		{Line: a, Key: strings.Repeat("é", 512), Text: strings.Repeat("a\x00", 2<<20), ReplacedAt: at(3)},
		{Line: a, Key: odd, ReplacedAt: at(2)},
	}
	stray := store.ReplacedText{Line: gone + 100, Key: odd, ReplacedAt: at(1)}
	s.check(func(tx store.Tx) {
		OK(replacedOf(tx).Insert(s.ctx, nil))
		OK(replacedOf(tx).Insert(s.ctx, all[:2]))
		OK(replacedOf(tx).Insert(s.ctx, []store.ReplacedText{{Line: gone, Key: odd, ReplacedAt: at(1)}, all[2], stray}))
		OK(replacedOf(tx).Delete(s.ctx, nil))
		OK(replacedOf(tx).Delete(s.ctx, []int64{b, gone}))
	}, func(tx store.Tx) {
		lines := []int64{a}
		newest := Must(replacedOf(tx).List(s.ctx, store.ReplacedTextFilter{Lines: lines, Limit: 1}))[0].Seq
		Equal(s.listReplaced(tx, store.ReplacedTextFilter{}), nil)
		Equal(s.listReplaced(tx, store.ReplacedTextFilter{Lines: []int64{a, b, gone}}), all)
		Equal(s.listReplaced(tx, store.ReplacedTextFilter{Lines: lines, Keys: []string{}}), nil)
		Equal(s.listReplaced(tx, store.ReplacedTextFilter{Lines: lines, Keys: []string{odd, "none"}}), []store.ReplacedText{all[0], all[2]})
		Equal(s.listReplaced(tx, store.ReplacedTextFilter{Lines: lines, Before: newest, Limit: 1}), all[1:2])
		Equal(Must(tx.Audit().Orphans(s.ctx, 10)), []store.Orphan{{Line: stray.Line}})
	})
}

func trimmedTexts(s suite) {
	s.needReplacedTexts()
	a, b := s.addLine("a").ID, s.addLine("b").ID
	s.write(func(tx store.Tx) {
		for n := 1; n <= 3; n++ {
			for _, r := range []store.ReplacedText{{Line: a, Key: "x"}, {Line: a, Key: "y"}, {Line: b, Key: "x"}} {
				r.Text, r.ReplacedAt = fmt.Sprint(r.Key, n), at(n)
				OK(replacedOf(tx).Insert(s.ctx, []store.ReplacedText{r}))
			}
		}
		left := func(line int64) string {
			found := s.listReplaced(tx, store.ReplacedTextFilter{Lines: []int64{line}})
			return strings.Join(Map(found, func(r store.ReplacedText) string { return r.Text }), " ")
		}
		trim := func(keys []string, newest int, since time.Time) string {
			OK(replacedOf(tx).Trim(s.ctx, a, keys, newest, since))
			return left(a)
		}
		Equal(trim(nil, 0, time.Time{}), "x1 y1 x2 y2 x3 y3")
		Equal(trim([]string{}, 1, at(9)), "x1 y1 x2 y2 x3 y3")
		Equal(trim([]string{"x", "x", "none"}, 2, time.Time{}), "y1 x2 y2 x3 y3")
		Equal(trim(nil, 0, at(2)), "x2 y2 x3 y3")
		Equal(trim([]string{"y"}, 5, at(9)), "x2 x3")
		Equal(trim(nil, 1, at(1)), "x3")
		Equal(left(b), "x1 x2 x3")
	})
}
