package diff

import (
	"encoding/json"
	"slices"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/galley/galley/internal/text/jsontree"
)

// operation is one step of a patch. Unlike a Change's, its paths refer to the
// document as the steps before it have left it.
type operation struct {
	op, path, from string
	value          jsontree.Value
}

// Patch returns an RFC 6902 patch that turns the earlier document into the later.
// Only Compare makes one: for changes that were decoded or put together, it is nil.
func (d Diff) Patch() json.RawMessage {
	if len(d.patch) == 0 && len(d.Changes) > 0 {
		return nil
	}
	out := []byte{'['}
	for i, o := range d.patch {
		if i > 0 {
			out = append(out, ',')
		}
		out = appendString(append(out, `{"op":`...), o.op)
		if o.from != "" {
			out = appendString(append(out, `,"from":`...), o.from)
		}
		out = appendString(append(out, `,"path":`...), o.path)
		if o.value != "" {
			out = append(append(out, `,"value":`...), o.value...)
		}
		out = append(out, '}')
	}
	return append(out, ']')
}

func appendString(out []byte, text string) []byte {
	out, _ = jsontext.AppendQuote(out, text) // fails only on invalid UTF-8, which parse refuses
	return out
}

// moves returns the operations that reorder a list, once its removed items are gone
// and before its added ones are there.
func moves(path string, match jsontree.Matching) []operation {
	if !slices.Contains(match.Moved, true) {
		return nil
	}
	// Lay out in one row a slot for every place that an item leaves, takes or keeps.
	// An item's index at any moment is the number of full slots before its own.
	leaves, takes := make([]int, len(match.To)), make([]int, len(match.From))
	full := make(counter, len(match.To)+len(match.From)+1)
	slot, next := 0, 0
	arrivals := func() {
		for ; next < len(match.From) && (match.Moved[next] || match.From[next] < 0); next++ {
			takes[next], slot = slot, slot+1
		}
		next++
	}
	arrivals()
	for i, j := range match.To {
		if j >= 0 {
			full.add(slot, 1)
			leaves[i], slot = slot, slot+1
			if !match.Moved[j] {
				arrivals()
			}
		}
	}
	var ops []operation
	for j, i := range match.From {
		if match.Moved[j] {
			full.add(leaves[i], -1)
			from, to := full.before(leaves[i]), full.before(takes[j])
			full.add(takes[j], 1)
			ops = append(ops, operation{op: "move", from: jsontree.Index(path, from), path: jsontree.Index(path, to)})
		}
	}
	return ops
}

// counter is a Fenwick tree, which keeps the reordering of a long list from
// taking quadratic time.
type counter []int

func (c counter) add(slot, n int) {
	for i := slot + 1; i < len(c); i += i & -i {
		c[i] += n
	}
}

func (c counter) before(slot int) (n int) {
	for i := slot; i > 0; i -= i & -i {
		n += c[i]
	}
	return n
}
