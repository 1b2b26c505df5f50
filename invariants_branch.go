package galley

import (
	"context"
	"fmt"
	"slices"

	"github.com/galley/galley/store"
)

// checkBranches checks a document's lines on branches against their branches and
// against main. known holds the branches that have been read.
func (in *inspection) checkBranches(ctx context.Context, t *txn, known map[string]store.Branch) error {
	defer func() { in.line = nil }()
	for _, h := range in.lines {
		if in.line = h; h.Branch == "" {
			continue
		}
		b, found := known[h.Branch]
		if !found {
			var err error
			if b, err = t.Branches().Get(ctx, h.Branch, store.LockNone); ignore(err, ErrNotFound) != nil {
				return err
			}
			known[h.Branch] = b
		}
		if closed := checkOpen(b) != nil; b.Name != "" && h.Closed != closed {
			in.flag(InvariantPointers, "line", set(&h.Closed, closed), "it disagrees with its branch, which is %s; a repair corrects that", b.State)
		}
		main := new(history)
		if i := slices.IndexFunc(in.lines, func(o *history) bool { return o.Branch == "" && o.Locale == h.Locale }); i >= 0 {
			main = in.lines[i]
		}
		switch {
		case len(h.snapshots) > 0:
			in.flag(InvariantPointers, "line", nil, "it is on a branch, but has snapshots; "+fromBackup)
		case max(h.Fork, h.Base, h.MergedAs) > main.LastVersion || h.Merged > h.LastVersion || min(h.Fork, h.Base, h.Merged, h.MergedAs) < 0:
			in.flag(InvariantResolves, "line", nil, "its lineage names a version that never existed; delete its locale on the branch, or "+fromBackup)
		case len(h.versions) > 0 && h.versions[0].Number <= h.Fork:
			in.flag(InvariantUnique, "line", nil, "it has a version with the number of one that it inherits from main; "+fromBackup)
		}
	}
	return nil
}

// missingBranch is the finding for records of a branch that does not exist.
func missingBranch(name string) finding {
	v := Violation{
		Invariant: InvariantResolves, Record: fmt.Sprintf("branch %q", name), Repairable: true,
		Message: "it does not exist, but records belong to it; a repair brings it back as abandoned, so that they can be read or deleted",
	}
	return finding{Violation: v, fix: func(ctx context.Context, t *txn) error {
		b := store.Branch{ID: newID(), Name: name, CreatedAt: t.time()}
		if err := t.Branches().Insert(ctx, b); err != nil {
			return ignore(err, ErrExists)
		}
		return t.closeBranch(ctx, b, BranchAbandoned)
	}}
}
