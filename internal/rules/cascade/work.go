package cascade

import (
	"context"
	"maps"
	"slices"
	"strconv"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/notify"
	"github.com/galley/galley/store"
)

// losers holds the names of the open branches that lose work to a delete on main.
type losers map[string]bool

// add notes the branches of some lines that go.
func (b losers) add(lines []store.Line) {
	for _, l := range lines {
		if l.Branch != "" && !l.Closed && l.Draft != 0 {
			b[l.Branch] = true
		}
	}
}

// verdict refuses the delete if branches are protected. Otherwise it tells their owners, and
// returns the names that the actor may read.
//
// It need not lock the branches: closing or deleting one waits for the documents that go.
func (b losers) verdict(ctx context.Context, t *line.Txn, o Options) ([]string, error) {
	if len(b) == 0 {
		return nil, nil
	}
	branches, err := t.Branches().List(ctx, store.BranchFilter{Names: slices.Sorted(maps.Keys(b))})
	if err != nil {
		return nil, err
	}
	var names, quoted []string
	for _, branch := range branches {
		if ok, err := t.May(ctx, line.ActionReadDraft, store.Address{Branch: branch.Name}, store.Document{}); err != nil {
			return nil, err
		} else if ok {
			names, quoted = append(names, branch.Name), append(quoted, strconv.Quote(branch.Name))
		}
	}
	if o.ProtectBranches {
		return nil, fault.Errorf(fault.ErrReferenced, "open branches would lose work: %s; release or abandon them, or leave out ProtectBranches",
			fault.SomeOf(quoted, len(b)-len(names)))
	}
	for _, branch := range branches {
		if err := notify.OfBranch(ctx, t, branch.Name, notify.WorkDeleted, branch.Owner); err != nil {
			return nil, err
		}
	}
	return names, nil
}
