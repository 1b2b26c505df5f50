package catalog_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/galley/galley"
	"github.com/galley/galley/diff"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate/catalog"
)

func revisions(h catalog.History) []string {
	return Map(h.Items, func(r catalog.Revision) string { return fmt.Sprint(r.Snapshot, " ", r.Text) })
}

func TestHistory(t *testing.T) {
	each(t, func(e env) {
		e.put("", texts{"a": "A"})
		Equal(Must(e.History(e.ctx, "de", "a", nil)).Items, nil)
		Is(Err(e.History(e.ctx, "de", "nothing", nil)), galley.ErrNotFound)
		for n := 1; n <= 22; n++ {
			if e.put("de", texts{"other": fmt.Sprint(n)}); n > 1 {
				e.put("de", texts{"a": fmt.Sprint("Fassung ", n/10)})
			}
			e.as("publisher").publish("de")
		}
		e.put("de", texts{"a": "Fassung neu"})
		first := Must(e.History(e.ctx, "de", "a", nil))
		second := Must(e.History(e.ctx, "de", "a", &catalog.HistoryOptions{Cursor: first.Next}))
		True(len(first.Items) == 20 && first.Items[0].Snapshot == 22 && first.Items[0].By == "publisher" && second.Next == "", first, second)
		Equal(revisions(second), []string{"2 Fassung 0", "1 "})
		Equal([]string{first.Draft.Text, second.Draft.Text}, []string{"Fassung neu", "Fassung neu"})
		Equal(revisions(Must(e.History(e.ctx, "de", "a", &catalog.HistoryOptions{ChangesOnly: true}))), []string{"20 Fassung 2", "10 Fassung 1", "2 Fassung 0"})

		Equal(Must(e.Compare(e.ctx, "de", "a", 20, 2)), diff.Words("Fassung 2", "Fassung 0"))
		Equal(Must(e.Compare(e.ctx, "de", "a", 1, catalog.Draft)), diff.Words("", "Fassung neu"))
		Is(Err(e.Compare(e.ctx, "de", "a", 1, 23)), galley.ErrNotFound)

		Is(Err(e.Restore(e.ctx, "de", "a", "", 1, nil)), galley.ErrNotFound, "snapshot 1")
		Is(Err(e.Restore(e.as("editor-2").ctx, "de", "a", "", 2, nil)), galley.ErrConflict)
		Equal(Must(e.Restore(e.ctx, "de", "a", first.Draft.Token, 2, nil)).Text, "Fassung 0")
		Equal(content(Must(e.st.Snapshots().Live(e.ctx, german)))["a"], "Fassung 2")

		OK(e.DeleteKeys(e.ctx, "a"))
		deleted := Must(e.History(e.ctx, "de", "a", &catalog.HistoryOptions{Limit: 1}))
		Equal(append(revisions(deleted), deleted.Draft.Text), []string{"22 Fassung 2", ""})
		Equal(Must(e.Compare(e.ctx, "de", "a", 22, catalog.Draft)), diff.Words("Fassung 2", ""))
		Is(Err(e.Restore(e.ctx, "de", "a", "", 2, nil)), galley.ErrNotFound)
		Equal(Must(e.Restore(e.ctx, "de", "a", "", 2, &catalog.SetOptions{AddKeys: true})).Text, "Fassung 0")
	})
}

func TestHistoryOfOddKeys(t *testing.T) {
	each(t, func(e env) {
		all := texts{}
		for i, key := range []string{"a/b", "/a~1", "0", "-", "id", "a.b", "two\nlines", " padded ", `"<語>\`, strings.Repeat("k", 1000)} {
			all[key] = fmt.Sprint("text ", i)
		}
		e.put("de", all)
		Equal(e.publish("de"), all)
		for key, text := range all {
			Equal(revisions(Must(e.History(e.ctx, "de", key, nil))), []string{"1 " + text})
			Equal(Must(e.Compare(e.ctx, "de", key, 1, catalog.Draft)), diff.Words(text, text))
		}
	})
}
