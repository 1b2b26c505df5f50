package mask

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// item is words of a translation, or a token of the source.
type item struct {
	id   int // -1 for words
	text string
}

var newlinePattern = regexp.MustCompile(`[ \t]*[\r\n]\s*`)

func (r *run) restore(translations []string) (string, error) {
	var items []item
	if r.index < 0 {
		for i := range r.tokens {
			items = append(items, item{id: i})
		}
	} else {
		var err error
		if items, err = r.read(translations[r.index]); err != nil {
			return "", err
		}
		if err := r.check(items); err != nil {
			return "", err
		}
		r.tidy(items)
	}
	var b strings.Builder
	for _, it := range items {
		switch {
		case it.id < 0:
			b.WriteString(it.text)
		case r.tokens[it.id].choice == nil:
			b.WriteString(r.tokens[it.id].text)
		default:
			text, err := join(r.tokens[it.id].choice, translations)
			if err != nil {
				return "", err
			}
			b.WriteString(text)
		}
	}
	return b.String(), nil
}

// read parses an engine's answer into words and tokens by turns, starting and ending with words.
func (r *run) read(translation string) ([]item, error) {
	items := []item{{id: -1}}
	var open []int
	for d := xml.NewDecoder(strings.NewReader(translation)); ; {
		next, err := d.Token()
		if errors.Is(err, io.EOF) {
			return items, nil
		} else if err != nil {
			return nil, errors.New("the translation is not well-formed XML")
		}
		switch e := next.(type) {
		case xml.CharData:
			items[len(items)-1].text += r.write(string(e))
		case xml.StartElement:
			id := r.identify(e)
			if id < 0 {
				return nil, errors.New("the translation has a tag that was not sent")
			}
			open, items = append(open, id), append(items, item{id: id}, item{id: -1})
		case xml.EndElement:
			if k := r.tokens[open[len(open)-1]]; k.kind == opening {
				items = append(items, item{id: k.partner}, item{id: -1})
			}
			open = open[:len(open)-1]
		}
	}
}

func (r *run) identify(e xml.StartElement) int {
	if len(e.Attr) != 1 {
		return -1
	}
	id, err := strconv.Atoi(e.Attr[0].Value)
	if err != nil || id < 0 || id >= len(r.tokens) || r.tokens[id].tag() != e.Name.Local {
		return -1
	}
	return id
}

// tag names the element that stands for a token, if one does.
func (k token) tag() string {
	switch k.kind {
	case words, entity, closing:
		return ""
	case opening:
		return PairTag
	}
	return AtomTag
}

// write spells words as the source does. Each line break of the source is a token, so any other
// is the engine's.
func (r *run) write(text string) string {
	var b strings.Builder
	for _, c := range newlinePattern.ReplaceAllString(text, " ") {
		if spelled, found := r.spelling[c]; found {
			b.WriteString(spelled)
		} else {
			b.WriteRune(c)
		}
	}
	return b.String()
}

func (r *run) check(items []item) error {
	seen, lastOrdered, hasWords := make([]bool, len(r.tokens)), -1, false
	for i, it := range items {
		if it.id < 0 {
			hasWords = hasWords || strings.TrimSpace(it.text) != ""
			continue
		}
		switch k := r.tokens[it.id]; {
		case seen[it.id]:
			return fmt.Errorf("the translation repeats %.200q", k.text)
		case k.kind == opening && items[i+2].id == k.partner && strings.TrimSpace(items[i+1].text) == "" &&
			slices.ContainsFunc(r.tokens[it.id+1:k.partner], func(k token) bool { return strings.TrimSpace(k.text) != "" }):
			return fmt.Errorf("the translation has nothing between %.200q and %.200q", k.text, r.tokens[k.partner].text)
		case k.ordered && k.tag() == AtomTag:
			if it.id < lastOrdered {
				return fmt.Errorf("the translation puts %.200q before %.200q, which must keep their order", r.tokens[lastOrdered].text, k.text)
			}
			lastOrdered = it.id
		}
		seen[it.id] = true
	}
	for i, k := range r.tokens {
		if !seen[i] && k.tag() != "" {
			return fmt.Errorf("the translation lacks %.200q", k.text)
		}
	}
	if !hasWords {
		return errors.New("the translation has no words")
	}
	return nil
}

// tidy mends the spacing and apostrophes that would change the meaning of the token beside them.
func (r *run) tidy(items []item) {
	for i := 1; i < len(items); i += 2 {
		id, before, after := items[i].id, &items[i-1].text, &items[i+1].text
		k := r.tokens[id]
		emphasis := k.name != "" && strings.Trim(k.name, "*_~") == ""
		switch first, _ := utf8.DecodeRuneInString(*after); {
		case k.kind == wrap:
			*before, *after = strings.TrimRight(*before, " \t"), strings.TrimLeft(*after, " \t")
		case k.kind == opening && emphasis && first == ' ':
			*before, *after = strings.TrimRight(*before, " ")+" ", strings.TrimLeft(*after, " ")
		case k.kind == closing && emphasis && strings.HasSuffix(*before, " "):
			*before, *after = strings.TrimRight(*before, " "), " "+strings.TrimLeft(*after, " ")
		case k.kind == address && (unicode.IsLetter(first) || unicode.IsDigit(first)):
			*after = " " + *after
		case (k.text[0] == '{' || k.text == "#") && (id == 0 || !strings.HasSuffix(r.tokens[id-1].text, "'")):
			// In strict ICU, l'{name} would print the braces.
			stem, elided := strings.CutSuffix(*before, "'")
			if last, _ := utf8.DecodeLastRuneInString(stem); elided && unicode.IsLetter(last) {
				*before = stem + "’"
			}
		}
	}
	first, last := &items[0].text, &items[len(items)-1].text
	*first = strings.TrimLeftFunc(*first, unicode.IsSpace)
	*last = strings.TrimRightFunc(*last, unicode.IsSpace)
}
