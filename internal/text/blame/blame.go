// Package blame splits content into the items that have an author, and traces them
// from a version to its parent.
package blame

import (
	"bytes"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/galley/galley/internal/text/align"
	"github.com/galley/galley/internal/text/jsontree"
	"github.com/galley/galley/internal/text/textdiff"
)

// Item is one line of a string, or one other value that has no members or items.
type Item struct {
	Path string // a JSON Pointer
	Line int    // from 1; 0 for a value that is not text
	Text string // the line without its line feed, or the value's JSON
}

// Items returns the items of content, in the order of its normal form. An empty
// string is one empty line.
func Items(content []byte) ([]Item, error) {
	root, err := jsontree.Parse("content", content)
	if err != nil || root == "" {
		return nil, err
	}
	items := make([]Item, 0, count(root))
	dec := jsontext.NewDecoder(bytes.NewBuffer(root.Bytes()), jsontext.AllowDuplicateNames(true))
	for leaf := range root.Leaves {
		if err := passLeaf(dec); err != nil {
			return nil, err
		}
		path := string(dec.StackPointer())
		if jsontree.Kind(leaf) != jsontree.String {
			items = append(items, Item{path, 0, string(leaf)})
			continue
		}
		text := lines(leaf)
		for i := range text.Len() {
			items = append(items, Item{path, i + 1, strings.TrimSuffix(text.At(i), "\n")})
		}
	}
	return items, nil
}

// passLeaf reads up to the end of the next leaf.
func passLeaf(dec *jsontext.Decoder) error {
	for {
		within, read := dec.StackIndex(dec.StackDepth())
		token, err := dec.ReadToken()
		if err != nil {
			return err
		}
		switch token.Kind() {
		case '{', '[':
		case '}', ']':
			if read == 0 {
				return nil
			}
		default:
			if isName := within == '{' && read%2 == 0; !isName {
				return nil
			}
		}
	}
}

// lines ends the last line too, so that adding one after it does not change it.
func lines(v jsontree.Value) textdiff.Tokens {
	text := v.Text()
	if !strings.HasSuffix(text, "\n") {
		text += "\n"
	}
	return textdiff.Lines(text)
}

// count returns the number of items in a value.
func count(v jsontree.Value) (n int) {
	for leaf := range v.Leaves {
		if n++; jsontree.Kind(leaf) == jsontree.String {
			n += strings.Count(strings.TrimSuffix(leaf.Text(), "\n"), "\n")
		}
	}
	return n
}

// Trace returns, for each of child's Items, the index of the same, unchanged item
// among parent's, or -1. Past the work limit, it finds fewer of them.
func Trace(child, parent []byte) ([]int, error) {
	c, err := jsontree.Parse("content", child)
	if err != nil {
		return nil, err
	}
	p, err := jsontree.Parse("the parent's content", parent)
	if err != nil {
		return nil, err
	}
	t := tracer{origins: make([]int, 0, count(c))}
	t.trace(c, p, 0)
	return t.origins, nil
}

type tracer struct {
	origins []int
	reader  jsontree.Reader
	budget  align.Budget
}

func (t *tracer) kept(first, n int) {
	for i := range n {
		t.origins = append(t.origins, first+i)
	}
}

func (t *tracer) fresh(n int) { t.origins = append(t.origins, slices.Repeat([]int{-1}, n)...) }

// trace appends the origins of child's items. Those of parent start at index first.
func (t *tracer) trace(child, parent jsontree.Value, first int) {
	switch kind := jsontree.Kind(child, parent); {
	case child == parent:
		t.kept(first, count(child))
	case kind == jsontree.String:
		t.texts(child, parent, first)
	case kind == jsontree.Object && child != "{}" && t.objects(child, parent, first):
	case kind == jsontree.List && child != "[]" && t.lists(child, parent, first):
	default:
		t.fresh(count(child))
	}
}

func (t *tracer) texts(child, parent jsontree.Value, first int) {
	before, end := lines(parent), 0
	for _, h := range align.Diff(before, lines(child), &t.budget) {
		t.kept(first+end, h.A0-end)
		t.fresh(h.B1 - h.B0)
		end = h.A1
	}
	t.kept(first+end, before.Len()-end)
}

func (t *tracer) objects(child, parent jsontree.Value, first int) bool {
	members, ok := t.reader.Members("", child, parent)
	for _, m := range members {
		t.trace(m.Values[0], m.Values[1], first)
		first += count(m.Values[1])
	}
	return ok
}

func (t *tracer) lists(child, parent jsontree.Value, first int) bool {
	lists, ok := t.reader.Lists("", parent, child)
	if !ok {
		return false
	}
	firsts := make([]int, len(lists[0]))
	for i, item := range lists[0] {
		firsts[i], first = first, first+count(item)
	}
	keys := jsontree.Keys(lists)
	for j, i := range jsontree.Match(keys[0], keys[1], &t.budget).From {
		if i < 0 {
			t.fresh(count(lists[1][j]))
		} else {
			t.trace(lists[1][j], lists[0][i], firsts[i])
		}
	}
	return true
}
