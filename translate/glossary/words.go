package glossary

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// word is a run of letters and digits, one character of a script that does not set words
// apart, or one sign. Spaces and hyphens only divide words.
type word struct {
	text   string // folded
	joined bool   // nothing stands between it and the word before
}

func unspaced(r rune) bool {
	return r >= 0xe00 && (r == 'ー' || unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana,
		unicode.Hangul, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar))
}

func split(text, lang string) (words []word) {
	text = strings.Map(func(r rune) rune {
		switch {
		case r == '’':
			return '\''
		case r == 'I' && (lang == "tr" || lang == "az"):
			return 'ı'
		case r == 'ς':
			return 'σ'
		case r >= 0xad && unicode.Is(unicode.Cf, r): // soft hyphens and the like
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFKC.String(strings.ReplaceAll(text, "™", "®"))) // which would become the letters TM
	text = strings.ReplaceAll(text, "ß", "ss")
	start, joined := -1, false
	for i, r := range text + " " {
		letter := (unicode.IsLetter(r) || unicode.IsNumber(r) || unicode.IsMark(r)) && !unspaced(r)
		if !letter && start >= 0 {
			words, start, joined = append(words, word{text[start:i], joined}), -1, true
		}
		switch {
		case letter && start < 0:
			start = i
		case letter:
		case unicode.IsSpace(r) || r == '-' || r == '‐' || r == '・':
			joined = false
		default:
			words, joined = append(words, word{string(r), joined}), true
		}
	}
	return words
}

// endings holds the regular inflections of each language. "ies>y" replaces one by another.
var endings = map[string][]string{
	"en": strings.Fields("s ses>s xes>x zes>z ches>ch shes>sh oes>o ies>y ied>y ed ed>e ing ing>e " +
		"gged>g gging>g nned>n nning>n pped>p pping>p tted>t tting>t lled>l lling>l"),
	"de": strings.Fields("e n s en er es em ern ens nen se sen ses t et"),
	"nl": strings.Fields("e n s en"),
	"fr": strings.Fields("s x e es aux>al er ez ent é ée és ées"),
	"es": strings.Fields("s es o a os as ones>ón enes>én ces>z ar ado ada ados adas"),
	"pt": strings.Fields("s es o a os as ões>ão ães>ão ais>al eis>el éis>el ns>m ar ado ada ados adas"),
	"it": strings.Fields("o a e i hi he io are ato ata ati ate"),
	"sv": scandinavian, "da": scandinavian, "no": scandinavian, "nb": scandinavian, "nn": scandinavian,
	"ru": strings.Fields("а я о е ы и у ю ь й ам ям ом ем ов ев ей ой ах ях ью ами ями " +
		"ый ий ая яя ое ее ые ие ую ым им ых их ого его ому ему ыми ими"),
	"uk": strings.Fields("а я о е и і ї у ю ь й ам ям ом ем ів ей ою ею ах ях ами ями ові ий ій ої им их ого ому ими"),
	"pl": strings.Fields("a ą e ę i o u y ie em om ów ej ym im ach ami owi ego emu ych ich ymi"),
	"cs": strings.Fields("a á e é ě i í o u ů y ý em ou ům ám ým ech ách ích ých ami ovi ého ému"),
}

var (
	scandinavian = strings.Fields("a e n r s t en et er ar or na ne ene ens ets erna arna orna erne")
	umlauts      = strings.NewReplacer("ä", "a", "ö", "o", "ü", "u")
)

const minStem = 3

// stems returns a word, and what it may be an inflection of.
func stems(word, lang string) []string {
	all := []string{word}
	for _, rule := range endings[lang] {
		ending, replacement, _ := strings.Cut(rule, ">")
		if stem, found := strings.CutSuffix(word, ending); found && utf8.RuneCountInString(stem+replacement) >= minStem {
			if all = append(all, stem+replacement); lang == "de" {
				all = append(all, umlauts.Replace(stem))
			}
		}
	}
	return all
}

// passage is a text in which terms are looked up. The text is indexed and the glossary is not,
// so a term that is absent costs a look-up.
type passage struct {
	lang   string
	words  []word
	places map[string][]int // of the words, by stem, in order
	// lenient takes doubtful matches, for when not finding a term is what gets reported.
	lenient bool
}

func newPassage(text, tag string, lenient bool) passage {
	p := passage{base(tag), split(text, base(tag)), map[string][]int{}, lenient}
	for i, w := range p.words {
		keys := stems(w.text, p.lang)
		if p.guesses() {
			letters := []rune(w.text)
			for n := max(minStem, len(letters)-6); n < len(letters); n++ {
				keys = append(keys, string(letters[:n]))
			}
		}
		for _, key := range keys {
			p.places[key] = append(p.places[key], i)
		}
	}
	return p
}

// guesses reports whether any short ending is taken for an inflection.
func (p passage) guesses() bool { return p.lenient && endings[p.lang] == nil }

// span is where a term stands, in words. It is exact if no word is inflected.
type span struct {
	start, end int
	exact      bool
}

// find tries only the places of the term's rarest word.
func (p passage) find(term string) (spans []span) {
	words := split(term, p.lang)
	keys, rarest, fewest := make([][]string, len(words)), 0, 0
	for i, w := range words {
		n := 0
		keys[i] = p.keys(w.text)
		for _, key := range keys[i] {
			n += len(p.places[key])
		}
		if n == 0 {
			return nil
		}
		if i == 0 || n < fewest {
			rarest, fewest = i, n
		}
	}
	if len(words) == 0 {
		return nil
	}
	var places []int
	for _, key := range keys[rarest] {
		places = append(places, p.places[key]...)
	}
	slices.Sort(places)
	for _, place := range slices.Compact(places) {
		s, there := span{place - rarest, place - rarest + len(words), true}, true
		for i := 0; there && i < len(words); i++ {
			there = slices.ContainsFunc(keys[i], func(key string) bool {
				_, found := slices.BinarySearch(p.places[key], s.start+i)
				return found
			})
			s.exact = s.exact && there && p.words[s.start+i].text == words[i].text
		}
		if there && (p.lenient || !p.inside(s.start, true) && !p.inside(s.end, false)) {
			spans = append(spans, s)
		}
	}
	return spans
}

// keys returns what a word of a term is looked up by. Outside English, the dictionary's form
// may have an ending of its own.
func (p passage) keys(word string) []string {
	if p.guesses() {
		if letters := []rune(word); len(letters) > minStem+1 && unicode.IsLetter(letters[len(letters)-1]) {
			return []string{word, string(letters[:len(letters)-1])}
		}
	}
	if p.lang == "en" {
		return []string{word}
	}
	return stems(word, p.lang)
}

// inside reports whether the edge before a word is within a longer one: a run of katakana, or
// at a term's start a run of Hangul, whose particles only follow.
func (p passage) inside(i int, start bool) bool {
	if i == 0 || i == len(p.words) || !p.words[i].joined {
		return false
	}
	a, _ := utf8.DecodeLastRuneInString(p.words[i-1].text)
	b, _ := utf8.DecodeRuneInString(p.words[i].text)
	katakana := func(r rune) bool { return r == 'ー' || unicode.Is(unicode.Katakana, r) }
	return katakana(a) && katakana(b) || start && unicode.Is(unicode.Hangul, a) && unicode.Is(unicode.Hangul, b)
}
