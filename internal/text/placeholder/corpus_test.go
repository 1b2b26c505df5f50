package placeholder_test

import (
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/galley/galley/internal/bench/corpus"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/internal/text/placeholder"
)

type pair struct{ source, target string }

// catalogPairs replays a catalog in time order, and returns each distinct pair of
// a source text and a translation that stood together at some time.
func catalogPairs(t *testing.T, name string) []pair {
	type revision struct {
		Locale  string
		At      time.Time
		Strings map[string]string
	}
	var revisions []revision
	for r, err := range corpus.Read[revision](testdb.Shared(t, "data/history/"+name)) {
		if err != nil {
			t.Fatal(err)
		}
		revisions = append(revisions, r)
	}
	slices.SortStableFunc(revisions, func(a, b revision) int { return a.At.Compare(b.At) })
	current, pairs := map[string]map[string]string{}, map[pair]bool{}
	for i, r := range revisions {
		current[r.Locale] = r.Strings
		if i+1 < len(revisions) && revisions[i+1].At.Equal(r.At) {
			continue // one commit changed several locales
		}
		for locale, texts := range current {
			for key, target := range texts {
				if source := current["en"][key]; locale != "en" && source != "" && target != "" {
					pairs[pair{source, target}] = true
				}
			}
		}
	}
	return slices.Collect(maps.Keys(pairs))
}

func TestRealCatalogs(t *testing.T) {
	testdb.Long(t)
	for _, c := range []struct {
		name           string
		pairs, refused int
	}{
		{"catalog.jsonl.zst", 1594, 6},
		{"catalog-excalidraw.jsonl.zst", 4283, 87},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			pairs, refused := catalogPairs(t, c.name), 0
			for _, p := range pairs {
				if err := placeholder.Check(p.source, p.target); err != nil {
					refused++
					t.Logf("%q → %q: %v", p.source, p.target, err)
				}
			}
			if len(pairs) != c.pairs || refused != c.refused {
				t.Errorf("refused %d of %d pairs, want %d of %d", refused, len(pairs), c.refused, c.pairs)
			}
		})
	}
}

// TestRealPages checks the last revision of each translated Markdown page.
func TestRealPages(t *testing.T) {
	testdb.Long(t)
	t.Parallel()
	type revision struct {
		Doc, Body string
		Source    string `json:"translation_of"`
	}
	latest := map[string]revision{}
	for r, err := range corpus.Read[revision](testdb.Shared(t, "data/history/history.jsonl.zst")) {
		if err != nil {
			t.Fatal(err)
		}
		latest[r.Doc] = r
	}
	pages, refused := 0, 0
	for _, r := range latest {
		if source, found := latest[r.Source]; found {
			pages++
			if err := placeholder.Check(source.Body, r.Body); err != nil {
				refused++
				t.Logf("%s: %v", r.Doc, err)
			}
		}
	}
	if pages != 331 || refused != 3 {
		t.Errorf("refused %d of %d pages, want 3 of 331", refused, pages)
	}
}
