package placeholder

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// The space flag is left out, and - needs a width: "50 % de" and "28%-os" are prose.
var directivePattern = regexp.MustCompile(`^%` +
	`(?:(\d{1,3})\$|\((\w{1,60})\))?` + // 1: position, 2: name
	`[+#,]{0,2}(-?\d{1,3}|-?\*)?(\.\d{1,3}|\.\*)?` + // 3: width, 4: precision
	`(?:\[(\d{1,3})\])?` + // 5: position in Go
	`(?:hh?|ll?|z)?([sdfv@iuxXeEgGcoqtwT])`) // 6: verb

// directive is something that reads as a printf directive.
type directive struct {
	text     string
	name     string // in %(name)s
	position int    // in %1$s and %[1]s, else 0
	stars    int    // arguments that it takes for width and precision
	verb     byte
	// doubtful says that it may as well be prose or part of an address.
	doubtful bool
}

// format is the percent signs of a text.
type format struct {
	directives    []directive
	escaped, bare bool // it has %%; it has a % that begins nothing
}

func scanFormat(text string) format {
	var f format
	inAddress, lastEnd := false, 0
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case ' ', '\t', '\n':
			inAddress = false
		case '/', '#', '?', '(', '=':
			inAddress = true
		case '%':
			if strings.HasPrefix(text[i:], "%%") {
				f.escaped = true
				i++
				continue
			}
			d, found := readDirective(text[i:], i > lastEnd && isDigit(text[i-1]), inAddress || i > lastEnd && isLetter(text[i-1]))
			if !found {
				f.bare = true
				continue
			}
			f.directives = append(f.directives, d)
			lastEnd = i + len(d.text)
			i = lastEnd - 1
		}
	}
	return f
}

func readDirective(text string, afterDigit, inAddress bool) (directive, bool) {
	if len(text) < 2 || text[1] == ' ' {
		return directive{}, false
	}
	// No directive is longer, and a short input keeps the match cheap.
	m := directivePattern.FindStringSubmatch(text[:min(len(text), 96)])
	if m == nil {
		return directive{}, false
	}
	d := directive{text: m[0], name: m[2], stars: strings.Count(m[0], "*"), verb: m[6][0]}
	d.position, _ = strconv.Atoi(m[1] + m[5]) // 0 if there is none
	if d.verb == 'i' {
		d.verb = 'd'
	}
	width, precision, rest := m[3], m[4], text[len(m[0]):]
	if d.position > 0 || d.name != "" || precision != "" || d.verb == '@' {
		return d, true
	}
	suffix := 0 // letters and digits that go on from it, as in %dms and %sure
	for suffix < min(len(rest), 3) && (isLetter(rest[suffix]) || isDigit(rest[suffix])) {
		suffix++
	}
	padded := len(width) > 1 && width[0] == '0'
	percentEncoded := len(text) > 2 && isHex(text[1]) && isHex(text[2]) && !padded
	unit := m[6] == "d" && (width == "" || padded) && suffix < 3 && suffix > 0 && isLetter(rest[0])
	d.doubtful = afterDigit || suffix > 0 && !unit || percentEncoded && inAddress ||
		width != "" && !padded && !strings.Contains("sdf", m[6])
	return d, true
}

func isDigit(c byte) bool  { return '0' <= c && c <= '9' }
func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' }
func isHex(c byte) bool    { return isDigit(c) || 'a' <= c|0x20 && c|0x20 <= 'f' }

// readings returns the directives that are certain and then, if some are
// doubtful, all of them.
func (f format) readings() [][]directive {
	certain := slices.DeleteFunc(slices.Clone(f.directives), func(d directive) bool { return d.doubtful })
	if len(certain) == len(f.directives) {
		return [][]directive{certain}
	}
	return [][]directive{certain, f.directives}
}

// printfFaults finds none if any reading of the two texts agrees.
func printfFaults(source, target string) faults {
	want, got := scanFormat(source), scanFormat(target)
	var first faults
	for _, w := range want.readings() {
		for _, g := range got.readings() {
			found := compareDirectives(w, g)
			if len(w) > 0 && want.escaped && !want.bare && got.bare {
				found.add("has a lone %% where %%%% must stand")
			}
			if len(found) == 0 {
				return nil
			}
			if first == nil {
				first = found
			}
		}
	}
	return first
}

// slot is an argument of the call, by name or by position.
type slot struct {
	name     string
	position int
}

// use is a slot printed with a verb.
type use struct {
	slot
	verb byte
}

func uses(directives []directive) (order []use, texts map[use]string) {
	texts = map[use]string{}
	add := func(u use, text string) {
		if texts[u] == "" {
			order, texts[u] = append(order, u), text
		}
	}
	last := 0
	for _, d := range directives {
		for range d.stars {
			last++
			add(use{slot{position: last}, '*'}, d.text)
		}
		s := slot{d.name, d.position}
		if s == (slot{}) {
			last++
			s.position = last
		} else if strings.Contains(d.text, "[") {
			last = d.position // Go counts on from here
		}
		add(use{s, d.verb}, d.text)
	}
	return order, texts
}

func compareDirectives(source, target []directive) faults {
	if len(source)+len(target) == 0 {
		return nil
	}
	wantOrder, want := uses(source)
	gotOrder, got := uses(target)
	extra := map[slot]use{}
	for _, u := range gotOrder {
		if want[u] == "" {
			extra[u.slot] = u
		}
	}
	var found faults
	for _, u := range wantOrder {
		if got[u] != "" {
			continue
		}
		if other, replaced := extra[u.slot]; replaced {
			found.add("has %s where the source has %s%s", got[other], want[u], u.suffix())
			delete(extra, u.slot)
		} else {
			found.add("lacks %s%s", want[u], u.suffix())
		}
	}
	for _, u := range gotOrder {
		if extra[u.slot] == u {
			found.add("adds %s%s", got[u], u.suffix())
		}
	}
	return found
}

func (s slot) suffix() string {
	if s.name != "" {
		return ""
	}
	return " (argument " + strconv.Itoa(s.position) + ")"
}
