package listing

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/galley/galley/internal/text/terms"
)

const snippetBefore, snippetLength = 40, 200 // in characters

// Fragment is plain text that either matches a search or lies between matches.
type Fragment struct {
	Text  string
	Match bool
}

// snippet returns the passage around the first match in the body. Without one, it is the
// start of the body. The heading stands in for a body that is blank.
func snippet(heading, body, words []string) []Fragment {
	hasText := func(text string) bool { return strings.TrimSpace(text) != "" }
	if !slices.ContainsFunc(body, hasText) {
		body = heading
	}
	for _, text := range body {
		for term := range terms.Of(text) {
			if slices.Contains(words, term.Text) {
				return passage(text, term.Start, words)
			}
		}
	}
	if i := slices.IndexFunc(body, hasText); i >= 0 {
		return passage(body[i], 0, words)
	}
	return nil
}

func passage(text string, match int, words []string) (s []Fragment) {
	start := match
	for n := 0; n < snippetBefore && start > 0; n++ {
		_, size := utf8.DecodeLastRuneInString(text[:start])
		start -= size
	}
	if space := strings.IndexAny(text[start:match], " \n"); start > 0 && space >= 0 {
		start += space + 1
	}
	end := start
	for n := 0; n < snippetLength && end < len(text); n++ {
		_, size := utf8.DecodeRuneInString(text[end:])
		end += size
	}
	if space := strings.LastIndexAny(text[match:end], " \n"); end < len(text) && space > (end-match)/2 {
		end = match + space
	}
	add := func(text string, match bool) {
		if n := len(s) - 1; n >= 0 && s[n].Match == match {
			s[n].Text += text
		} else if text != "" {
			s = append(s, Fragment{text, match})
		}
	}
	if start > 0 {
		add("…", false)
	}
	window, done := strings.ToValidUTF8(text[start:end], ""), 0
	for term := range terms.Of(window) {
		if term.End > done && slices.Contains(words, term.Text) {
			add(window[done:max(done, term.Start)], false)
			add(window[max(done, term.Start):term.End], true)
			done = term.End
		}
	}
	if add(window[done:], false); end < len(text) {
		add("…", false)
	}
	return s
}
