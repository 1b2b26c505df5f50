package postgres

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/galley/galley/internal/sqlstore"
	"github.com/galley/galley/store"
)

// Galley makes the terms, so vectors and queries are written out as literals and no
// text search configuration touches them.
//
// Ranking by a whole vector costs a fetch from its TOAST table. So past 500 matches
// the rank comes from each text's gist: its heading and its commonest terms.

const (
	gistBytes = 1200
	// maxRepeats bounds the positions of a term. ts_rank gives next to nothing for more.
	maxRepeats = 6
)

func textSearch() sqlstore.TextSearch {
	return sqlstore.TextSearch{
		Line:   "line",
		Insert: "INSERT INTO galley_texts (line, gist, terms) VALUES (?, CAST(? AS tsvector), CAST(? AS tsvector))",
		Encode: vectors,
		Matches: func(terms []string) (string, []any) {
			joined := func(operator string) string { return "'" + strings.Join(terms, "' "+operator+" '") + "'" }
			return `SELECT x.line, -ts_rank(CASE WHEN (SELECT count(*) FROM (SELECT FROM galley_texts
				WHERE terms @@ CAST(? AS tsquery) LIMIT 501) few) > 500 THEN x.gist ELSE x.terms END, CAST(? AS tsquery)) AS score
				FROM galley_texts x WHERE x.terms @@ CAST(? AS tsquery) ORDER BY score, x.line`, []any{joined("&"), joined("|"), joined("&")}
		},
	}
}

type term struct {
	text          string
	heading, body int
}

// vectors returns a text's gist and its whole vector. Positions only count repeats.
func vectors(text store.Text) []any {
	var terms []*term
	byText := map[string]*term{}
	for i, word := range slices.Concat(text.Heading, text.Body) {
		t := byText[word]
		if t == nil {
			t = &term{text: word}
			terms, byText[word] = append(terms, t), t
		}
		if i < len(text.Heading) {
			t.heading++
		} else {
			t.body++
		}
	}
	slices.SortStableFunc(terms, func(a, b *term) int { return cmp.Or(b.heading-a.heading, b.body-a.body) })
	var vector strings.Builder
	gist, size := 0, 0
	for _, t := range terms {
		repeats := min(t.heading+t.body, maxRepeats)
		vector.WriteString(" '" + t.text + "'")
		for i, separator := 0, ":"; i < repeats; i, separator = i+1, "," {
			if vector.WriteString(separator + strconv.Itoa(i+1)); i < t.heading {
				vector.WriteByte('A')
			}
		}
		if size += len(t.text) + 7 + 2*repeats; size <= gistBytes {
			gist = vector.Len()
		}
	}
	return []any{vector.String()[:gist], vector.String()}
}
