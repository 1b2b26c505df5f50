package model_test

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// page is content. No field is ever zero. Each merges whole or conflicts, except the text, which has
// Opening and Closing on lines of their own.
type page struct {
	Body             int
	N                int
	Opening, Closing string
	Title            string
}

// bodies are long enough to be stored as deltas, and have no space to be merged at.
var bodies = func() (all [20]string) {
	for n := range all {
		var body strings.Builder
		for i := range 60 {
			fmt.Fprintf(&body, "%x/", uint32(i+1)*2654435761)
			if i%20 == n {
				body.WriteString("é")
			}
		}
		all[n] = body.String()
	}
	return all
}()

// fields gives each value as JSON.
func (p page) fields() map[string]string {
	return map[string]string{
		"body": `"` + bodies[p.Body] + `"`, "n": strconv.Itoa(p.N), "title": strconv.Quote(p.Title),
		"text": strconv.Quote("It opens with " + p.Opening + ".\nNobody edits this line.\nIt closes on " + p.Closing + "."),
	}
}

// json is in normal form.
func (p page) json() json.RawMessage {
	f := p.fields()
	return fmt.Appendf(nil, `{"body":%s,"n":%s,"text":%s,"title":%s}`, f["body"], f["n"], f["text"], f["title"])
}

func (p page) text() page { return page{Opening: p.Opening, Closing: p.Closing} }

func (p page) checksum() string { return fmt.Sprintf("%x", sha256.Sum256(p.json())) }

// edited changes one field, perhaps to what it was.
func (m *machine) edited(p page) page {
	p = cmp.Or(p, page{1, 1, words[0], words[0], pick(m, words...)})
	switch m.below(5) {
	case 0:
		p.Body = 1 + m.below(19)
	case 1:
		p.N = 1 + m.below(4)
	case 2:
		p.Opening = pick(m, words...)
	case 3:
		p.Closing = pick(m, words...)
	default:
		p.Title = pick(m, words...)
	}
	return p
}

// mergePages takes each field from the side that changed it, and theirs where both did.
func mergePages(b, o, t page) (merged page, conflict bool) {
	merged.Opening, merged.Closing = choose(b.Opening, o.Opening, t.Opening, &conflict), choose(b.Closing, o.Closing, t.Closing, &conflict)
	if conflict { // which is over the whole text
		merged = t
	}
	merged.Body, merged.N = choose(b.Body, o.Body, t.Body, &conflict), choose(b.N, o.N, t.N, &conflict)
	merged.Title = choose(b.Title, o.Title, t.Title, &conflict)
	return merged, conflict
}

// merge3 gives errUnknown if each side added a reference, since a value holds only one.
func merge3(base, ours, theirs value) (merged value, conflict bool, _ error) {
	merged.Page, conflict = mergePages(base.Page, ours.Page, theirs.Page)
	merged.Files = mergeFiles(base.Files, ours.Files, theirs.Files)
	both := false
	if merged.Link = choose(base.Link, ours.Link, theirs.Link, &both); both {
		merged.Link = cmp.Or(ours.Link, theirs.Link)
	}
	return merged, conflict, when(both && ours.Link != link{} && theirs.Link != link{}, errUnknown)
}

// filesIn returns those of a that b has too.
func filesIn(a, b string) string {
	return filesWhere(a, func(file rune) bool { return strings.ContainsRune(b, file) })
}

func filesWhere(files string, test func(rune) bool) string {
	return string(slices.DeleteFunc([]rune(files), func(file rune) bool { return !test(file) }))
}

// mergeFiles returns ours without those that theirs removed, and then those that theirs added.
func mergeFiles(base, ours, theirs string) string {
	return filesWhere(ours, func(file rune) bool { return !strings.ContainsRune(base, file) || strings.ContainsRune(theirs, file) }) +
		filesWhere(theirs, func(file rune) bool { return !strings.ContainsRune(base+ours, file) })
}

// same ignores the order of files.
func (v value) same(other value) bool {
	return v.Page == other.Page && v.Link == other.Link && len(v.Files) == len(other.Files) && filesIn(v.Files, other.Files) == v.Files
}

func choose[T comparable](base, ours, theirs T, conflict *bool) T {
	if theirs == base {
		return ours
	}
	*conflict = *conflict || (ours != base && ours != theirs)
	return theirs
}
