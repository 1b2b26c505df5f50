package mask

import (
	"html"
	"regexp"
	"slices"
	"strings"
)

var (
	// A name may be a number, as in the <0>…</0> of i18next.
	tagPattern      = regexp.MustCompile(`^<(/?)([A-Za-z][\w:.-]*|\d+\b)((?:\s(?:"[^"]*"|'[^']*'|[^<>])*?)?/?)>`)
	otherTagPattern = regexp.MustCompile(`^<(?:[!?][^<>]*|[A-Za-z][\w+.-]+:[^\s<>]*|[^\s<>@]+@[^\s<>]+)>`)
	entityPattern   = regexp.MustCompile(`^&#?\w{1,32};`)
	noTranslate     = regexp.MustCompile(`(?i)\s(?:translate\s*=\s*["']?no\b|class\s*=\s*(?:["'][^"']*)?\bnotranslate\b)`)

	blockTags = strings.Fields(`address article aside blockquote body button caption dd details div dl dt fieldset
		figcaption figure footer form h1 h2 h3 h4 h5 h6 head header hr html legend li main nav ol optgroup option p pre
		script section select style summary table tbody td tfoot th thead title tr ul`)
	codeTags = strings.Fields("code kbd math pre samp script style svg var")
	voidTags = strings.Fields("area base br col embed hr img input link meta source track wbr")
)

func (s *scanner) html() bool {
	rest := s.rest()
	switch {
	case rest[0] == '&' && s.syntax != Plain:
		text, k := entityPattern.FindString(rest), token{kind: atom, loose: true}
		if r := []rune(html.UnescapeString(text)); len(r) == 1 && inXML(r[0]) {
			k.kind = entity
		}
		return s.take(len(text), k)
	case rest[0] != '<':
		return false
	case strings.HasPrefix(rest, "<!--"):
		if end := strings.Index(rest, "-->"); end >= 0 {
			return s.take(end+len("-->"), token{kind: atom, ordered: true})
		}
		s.misses++
	}
	m := tagPattern.FindStringSubmatch(rest)
	if m == nil || m[2][0] <= '9' && strings.Trim(m[3], " /") != "" { // as in "<5 or >9"
		return s.take(s.match(otherTagPattern), token{kind: atom})
	}
	n, name, closes := len(m[0]), strings.ToLower(m[2]), m[1] != ""
	k := token{kind: mark, name: "<" + name, opens: !closes, closes: closes, ordered: true}
	if strings.HasSuffix(m[3], "/") || slices.Contains(voidTags, name) {
		k = token{kind: atom}
	} else if !closes && (slices.Contains(codeTags, name) || noTranslate.MatchString(m[3])) {
		if end := elementEnd(rest, name); end > 0 {
			n, k = end, token{kind: atom}
		} else {
			s.misses++
		}
	}
	if slices.Contains(blockTags, name) && s.syntax != Plain {
		k = token{kind: fixed}
	}
	return s.take(n, k)
}

// elementEnd returns the length of the element that a text starts with, or 0 if it is not closed.
func elementEnd(text, name string) int {
	depth, raw := 0, name == "script" || name == "style"
	for i := 0; i < len(text); i++ {
		if text[i] != '<' {
			continue
		}
		if after := strings.TrimPrefix(text[i+1:], "/"); len(after) < len(name) || !strings.EqualFold(after[:len(name)], name) {
			continue
		}
		switch m := tagPattern.FindStringSubmatch(text[i:]); {
		case m == nil || len(m[2]) != len(name) || strings.HasSuffix(m[3], "/"):
		case m[1] == "":
			depth++
		case depth == 1 || raw:
			return i + len(m[0])
		default:
			depth--
		}
	}
	return 0
}
