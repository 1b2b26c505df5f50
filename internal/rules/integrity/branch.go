package integrity

import (
	"context"
	"errors"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/dossier"
	"github.com/galley/galley/store"
)

// readBranches adds those of a document's lines to known. One that does not exist is zero there.
func readBranches(ctx context.Context, t *line.Txn, d *dossier.Dossier, known map[string]store.Branch) error {
	for _, h := range d.Lines {
		if _, found := known[h.Branch]; found || h.Branch == "" {
			continue
		}
		b, err := t.Branches().Get(ctx, h.Branch, store.LockNone)
		if err != nil && !errors.Is(err, fault.ErrNotFound) {
			return err
		}
		known[h.Branch] = b
	}
	return nil
}

// checkBranches checks a document's lines on branches against their branches and against main.
func (in *inspection) checkBranches(branches map[string]store.Branch) {
	defer func() { in.line = nil }()
	for _, h := range in.Lines {
		if in.line = h; h.Branch == "" {
			continue
		}
		b := branches[h.Branch]
		if closed := b.State != line.BranchOpen; b.Name != "" && h.Closed != closed {
			in.flag(invariantPointers, "line", set(&h.Closed, closed), "it disagrees with its branch, which is %s; a repair corrects that", b.State)
		}
		main := in.Line(h.Locale, "")
		switch {
		case len(h.Snapshots) > 0:
			in.flag(invariantPointers, "line", nil, "it is on a branch, but has snapshots; "+fromBackup)
		case max(h.Fork, h.Base, h.MergedAs) > main.LastVersion || h.Merged > h.LastVersion || min(h.Fork, h.Base, h.Merged, h.MergedAs) < 0:
			in.flag(invariantResolves, "line", nil, "its lineage names a version that never existed; delete its locale on the branch, or "+fromBackup)
		case len(h.Versions) > 0 && h.Versions[0].Number <= h.Fork:
			in.flag(invariantUnique, "line", nil, "it has a version with the number of one that it inherits from main; "+fromBackup)
		}
	}
}
