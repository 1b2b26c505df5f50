package mask

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

var (
	frontMatterPattern = regexp.MustCompile(`^(?s:---\r?\n[\w-]+:.*?\n---|\+\+\+\r?\n.*?\n\+\+\+)`)
	quotePattern       = regexp.MustCompile(`^(?: {0,3}> ?)*`)
	// 1: list markers, 2: the start of a heading
	prefixPattern     = regexp.MustCompile(`^[ \t>]*((?:(?:[-*+]|\d{1,9}[.)])[ \t][ \t>]*|\[\^[^\s\]]+\]:[ \t]*)*)(?:\[[ xX]\][ \t]+|(#{1,6}[ \t]+))?`)
	fencePattern      = regexp.MustCompile("^(?:(`{3,})[^`]*$|(~{3,}))")
	rulePattern       = regexp.MustCompile(`^[-=*_|:> \t]*$`)
	tableRulePattern  = regexp.MustCompile(`^[ \t>:-]*\|[ \t:|]*-[ \t:|-]*$`)
	definitionPattern = regexp.MustCompile(`(?m)^[ \t>]*\[([^\[\]^\n][^\[\]\n]*)\]:\s*(?:<[^<>\n]*>|\S+)(?:\s+(?:"[^"\n]*"|'[^'\n]*'|\([^()\n]*\)))?[ \t]*\r?$`)
	definitionAtStart = regexp.MustCompile(`\A` + definitionPattern.String())
	labelPattern      = regexp.MustCompile(`^!?\[([^\[\]]+)\](\[\])?`)
	targetPattern     = regexp.MustCompile(`^\](?:\((?:<[^<>\n]*>|\s"[^"]*"|\\.|[^()]|\((?:[^()]|\([^()]*\))*\))*\)|\[[^\[\]]*\])`)
	blankLinePattern  = regexp.MustCompile(`\n[ \t>]*\r?\n`)
)

// block is what the lines so far mean for the next.
type block struct {
	paragraph, table, quoted bool
	indent                   int // of the content of the last list item
}

func definedLabels(text string) map[string]bool {
	labels := map[string]bool{}
	for _, m := range definitionPattern.FindAllStringSubmatch(text, -1) {
		labels[foldLabel(m[1])] = true
	}
	return labels
}

func foldLabel(label string) string { return strings.ToLower(strings.Join(strings.Fields(label), " ")) }

func (s *scanner) startDocument() {
	n := s.match(frontMatterPattern)
	if n == 0 {
		_, n = s.startLine(s.text)
	}
	s.take(n, token{kind: fixed})
}

func firstLine(text string) (line, rest string) {
	end := strings.IndexAny(text, "\r\n")
	if end < 0 {
		return text, ""
	}
	return text[:end], strings.TrimPrefix(strings.TrimPrefix(text[end:], "\r"), "\n")
}

func width(text string) int { return len(text) + 3*strings.Count(text, "\t") }

// startLine returns how much of a text that starts a line is syntax, and whether that ends a run.
func (s *scanner) startLine(text string) (kind, int) {
	line, after := firstLine(text)
	quote := len(quotePattern.FindString(line))
	indent := width(line[quote : len(line)-len(strings.TrimLeft(line[quote:], " \t"))])
	m := prefixPattern.FindStringSubmatch(line)
	prefix, item, heading := len(m[0]), m[1] != "", m[2] != ""
	was := s.block
	s.block.paragraph = false
	if rulePattern.MatchString(line) {
		s.block.table = tableRulePattern.MatchString(line)
		return fixed, len(line)
	}
	switch {
	case !was.paragraph && indent >= was.indent+4: // code
		return fixed, len(line)
	case item:
		s.block.indent = indent + min(width(m[1]), 4)
	case !was.paragraph:
		s.block.indent = min(was.indent, indent)
	}
	if fence := fencePattern.FindStringSubmatch(line[prefix:]); fence != nil {
		return fixed, fenceEnd(text, fence[1]+fence[2], width(m[0]))
	}
	if strings.HasPrefix(line[prefix:], "[") {
		if definition := definitionAtStart.FindString(text[prefix:]); definition != "" {
			return fixed, prefix + len(strings.TrimSuffix(definition, "\r"))
		}
	}
	next, _ := firstLine(after)
	s.block.table = was.table || tableRulePattern.MatchString(next)
	s.block.paragraph = !heading && !s.block.table
	if was.paragraph && s.block.paragraph && !item && (quote > 0) == s.block.quoted {
		return wrap, prefix
	}
	s.block.quoted = quote > 0
	return fixed, prefix
}

// fenceEnd returns the length of a fenced block, which runs to the end if it is not closed.
func fenceEnd(text, fence string, indent int) int {
	for _, rest := firstLine(text); rest != ""; {
		line, after := firstLine(rest)
		bare := strings.TrimLeft(line, " \t>")
		if strings.HasPrefix(bare, fence) && strings.Trim(bare, fence[:1]+" \t") == "" && len(line)-len(bare) < indent+4 {
			return len(text) - len(rest) + len(line)
		}
		rest = after
	}
	return len(text)
}

func (s *scanner) inline() bool {
	switch rest := s.rest(); rest[0] {
	case '\\':
		if len(rest) > 1 && rest[1] < utf8.RuneSelf && isPunctuation(rune(rest[1])) && rest[1] != '{' {
			return s.take(2, token{kind: atom, loose: true})
		}
		// A hard line break must stay at the end of its line.
		return (strings.HasPrefix(rest, "\\\n") || strings.HasPrefix(rest, "\\\r")) && s.take(1, token{kind: fixed})
	case '|':
		return s.block.table && s.take(1, token{kind: fixed})
	case '`':
		return s.take(s.codeSpan(), token{kind: atom})
	case '*', '_', '~':
		return s.emphasis()
	case '!', '[':
		return s.linkStart()
	case ']':
		target := targetPattern.FindString(rest)
		if target == "" && strings.HasPrefix(rest, "](") {
			s.misses++
		}
		if target == "" || blankLinePattern.MatchString(target) {
			target = "]"
		}
		return s.take(len(target), token{kind: mark, name: "[", closes: true, ordered: true})
	}
	return false
}

func isPunctuation(r rune) bool { return unicode.IsPunct(r) || unicode.IsSymbol(r) }

// repeats counts how often a text starts with its first byte.
func repeats(text string) int { return len(text) - len(strings.TrimLeft(text, text[:1])) }

// codeSpan returns the length of the span that starts here, or of its backticks if it is not closed.
func (s *scanner) codeSpan() int {
	rest := s.rest()
	n := repeats(rest)
	for at := n; ; {
		gap := strings.IndexByte(rest[at:], '`')
		if gap < 0 || blankLinePattern.MatchString(rest[at:at+gap]) {
			s.misses++
			return n
		}
		ticks := repeats(rest[at+gap:])
		if at += gap + ticks; ticks == n {
			return at
		}
	}
}

func (s *scanner) emphasis() bool {
	rest := s.rest()
	n := repeats(rest)
	before, _ := utf8.DecodeLastRuneInString(" " + s.text[max(0, s.at-utf8.UTFMax):s.at])
	after, _ := utf8.DecodeRuneInString(rest[n:min(len(rest), n+utf8.UTFMax)] + " ")
	inWord := func(r rune) bool { return !unicode.IsSpace(r) && !isPunctuation(r) }
	flanks := func(inside, outside rune) bool {
		return !unicode.IsSpace(inside) && (!inWord(outside) || inWord(inside) && rest[0] != '_')
	}
	k := token{kind: mark, name: rest[:n], opens: flanks(after, before), closes: flanks(before, after), ordered: true}
	if !k.opens && !k.closes || k.name == "~" {
		s.at += n
		return true
	}
	return s.take(n, k)
}

func (s *scanner) linkStart() bool {
	rest := s.rest()
	if rest[0] == '!' && !strings.HasPrefix(rest, "![") {
		return false
	}
	// Where the words are the label, they are the link's target too.
	if m := labelPattern.FindStringSubmatch(rest); m != nil {
		after := rest[len(m[0]):]
		alone := m[2] != "" || !strings.HasPrefix(after, "(") && !strings.HasPrefix(after, "[")
		if m[1][0] == '^' || alone && (m[1][0] == '!' || m[2] != "" || s.labels[foldLabel(m[1])]) {
			return s.take(len(m[0]), token{kind: atom})
		}
	}
	return s.take(strings.IndexByte(rest, '[')+1, token{kind: mark, name: "[", opens: true, ordered: true})
}
