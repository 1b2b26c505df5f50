package catalog_test

import (
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/galley/galley/internal/bench/corpus"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

// TestRealCatalogs makes and publishes each revision's changes in time order, and then reads every snapshot.
func TestRealCatalogs(t *testing.T) {
	testdb.Long(t)
	t.Parallel()
	type revision struct {
		Locale   string
		At       time.Time
		Strings  texts
		snapshot int
	}
	for name, count := range map[string]int{"catalog": 280, "catalog-excalidraw": 771} {
		t.Run(name, func(t *testing.T) {
			defer Recover(t)
			var all []revision
			for r, err := range corpus.Read[revision](testdb.Shared(t, "data/history/"+name+".jsonl.zst")) {
				maps.DeleteFunc(Must(r, err).Strings, func(_, text string) bool { return text == "" })
				all = append(all, r)
			}
			Equal(len(all), count)
			slices.SortStableFunc(all, func(a, b revision) int { return a.At.Compare(b.At) })
			each(t, func(e env) {
				OK(e.SetLocales(e.ctx, []string{"de", "ja", "ar", "pl", "ru"}))
				all, last := slices.Clone(all), map[string]revision{}
				for i, r := range all {
					before, changed := last[r.Locale], maps.Clone(r.Strings)
					for key, text := range before.Strings {
						switch changed[key] {
						case "":
							OK(e.Unset(e.ctx, r.Locale, key, ""))
						case text:
							delete(changed, key)
						}
					}
					e.put(r.Locale, changed)
					if r.snapshot = before.snapshot; r.snapshot == 0 || !maps.Equal(r.Strings, before.Strings) {
						r.snapshot++
					}
					Equal(Must(e.Publish(e.ctx, r.Locale, nil)).Number, r.snapshot)
					all[i], last[r.Locale] = r, r
				}
				for _, r := range all {
					True(maps.Equal(content(Must(e.st.Snapshots().Get(e.ctx, e.Ref(r.Locale), r.snapshot))), r.Strings), r.Locale, r.snapshot)
				}
			})
		})
	}
}
