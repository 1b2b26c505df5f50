package integrity

import (
	"context"

	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/index"
)

// unindexed is no collection's signature, so a line that has it is indexed anew when it
// is stored.
const unindexed = "none"

// checkIndex checks a document's index rows. A line that was indexed by other
// declarations than the present ones is not damaged, and is left to Reindex.
func (in *inspection) checkIndex(ctx context.Context, t *line.Txn, deep bool) error {
	defer func() { in.line = nil }()
	declared := in.Policies[in.Collection]
	for _, h := range in.Lines {
		if in.line = h; declared == nil || h.Indexed != declared.IndexSignature || (h.Indexed == "" && len(h.Values) == 0 && !h.Searchable) {
			continue
		}
		if sound, err := index.Matches(ctx, t, in.AsLine(in.Engine, h), h.Values, h.Searchable, deep); err != nil {
			return err
		} else if !sound {
			in.flag(invariantIndex, "line", set(&h.Indexed, unindexed), "its index rows do not match its content; a repair makes them again")
		}
	}
	return nil
}
