package galley

import (
	"context"
	"slices"

	"github.com/galley/galley/store"
)

// checkIndex checks a document's index rows. A line that was indexed by other
// declarations than the present ones is not damaged, and is left to Reindex.
func (in *inspection) checkIndex(ctx context.Context, t *txn, deep bool) error {
	defer func() { in.line = nil }()
	for _, h := range in.lines {
		in.line = h
		l := t.lineOf(in.dossier, h)
		if signature, declared := t.signatures[in.Collection]; !declared || h.Indexed != signature || (h.Indexed == "" && len(h.values) == 0 && !h.searchable) {
			continue
		}
		sound := h.searchable == (h.Live != 0 && len(l.at.policy.Searched) > 0)
		for live, number := range map[bool]int{false: h.Draft, true: h.Live} {
			stored := group(h.values, func(v store.Value) bool { return v.Live })[live]
			if sound = sound && (number != 0 || len(stored) == 0); number == 0 || !deep {
				continue
			}
			c, err := t.sideOf(ctx, l, live)
			if err != nil {
				return err
			}
			sound = sound && (c.bytes == nil || slices.Equal(stored, l.at.policy.values(h.ID, live, c)))
		}
		if !sound {
			in.flag(InvariantIndex, "line", set(&h.Indexed, unindexed), "its index rows do not match its content; a repair makes them again")
		}
	}
	return nil
}

// unindexed is no collection's signature, so a line that has it is indexed anew when it
// is stored.
const unindexed = "none"
