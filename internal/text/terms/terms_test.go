package terms

import (
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	. "github.com/galley/galley/internal/tests/expect"
)

func TestQuery(t *testing.T) {
	defer Recover(t)
	for query, want := range map[string]string{
		"Crème CRE\u0300ME Straße Łódź İz": "creme strasse lodz iz", "it's a-b_c ½ ＧＯ": "it s a b c 12 go", "soft\u00adly\xffx": "softly x",
		"東京都 猫 Go言語": "東京 京都 猫 go 言語", "ｶﾞｲﾄﾞ カイ": "ガイ イド カイ", "हिन्दी": "हिन्दी", "😀 \"*": "",
	} {
		Equal(strings.Join(Query(query), " "), want)
	}
}

// The adapters put terms between quotes, and rely on this.
func FuzzTerms(f *testing.F) {
	for _, seed := range []string{"a'b\"c\\d\x00", "ŉ ⑴ ﷺ ℀ ͺ ﾞ ᾈ", strings.Repeat("é語", 40), strings.Repeat("я", 99), "語" + strings.Repeat("\u3099", 50) + "語"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		defer Recover(t)
		all := Map(slices.Collect(Of(text)), func(term Term) string {
			True(term.Text != "" && len(term.Text) <= maxTermBytes && utf8.ValidString(term.Text) && term.Start < term.End && term.End <= len(text), term)
			True(!strings.ContainsFunc(term.Text, func(r rune) bool { return !isLetter(r) && !unicode.IsMark(r) }), term)
			return term.Text
		})
		for _, word := range Query(text) {
			True(slices.Contains(all, word), word)
		}
	})
}
