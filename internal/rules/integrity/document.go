package integrity

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/document"
	"github.com/galley/galley/store"
)

// This file checks what a document has apart from its lines.

// ancestry returns the parent of each of the documents and of all that own them.
// A document that does not exist is not in it.
func ancestry(ctx context.Context, t *line.Txn, docs []store.Document) (map[string]string, error) {
	parents := map[string]string{}
	for len(docs) > 0 {
		for _, d := range docs {
			parents[d.ID] = d.Parent
		}
		var unknown []string
		for _, d := range docs {
			if _, known := parents[d.Parent]; !known {
				unknown = append(unknown, d.Parent)
			}
		}
		above, err := t.DocumentsByID(ctx, unknown, store.LockNone)
		if err != nil {
			return nil, err
		}
		docs = slices.Collect(maps.Values(above))
	}
	return parents, nil
}

func ownsItself(id string, parents map[string]string) bool {
	up := parents[id]
	for steps := 0; up != "" && up != id && steps < len(parents); steps++ {
		up = parents[up]
	}
	return up == id
}

func (in *inspection) checkPlace(parents map[string]string, clashes []store.Clash) {
	moveUnder := func(parent string) fix {
		return func(ctx context.Context, t *line.Txn) (err error) {
			if _, err := t.DocumentsByID(ctx, []string{parent}, store.LockEdit); err != nil {
				return err
			}
			in.Parent = parent
			if in.Position, err = document.VacantPosition(ctx, t, parent, 0); err != nil {
				return err
			}
			return t.Documents().Update(ctx, in.Document)
		}
	}
	switch _, exists := parents[in.Parent]; {
	case in.Parent == "":
	case !exists:
		in.flag(invariantResolves, "document", moveUnder(""), "its parent %s does not exist; a repair leaves it without one", in.Parent)
	case ownsItself(in.ID, parents):
		in.flag(invariantResolves, "document", nil, "it is among its own owners; move it out of the cycle")
	case in.Position < 1:
		in.flag(invariantNumbers, "document", moveUnder(in.Parent), "its position is %d; a repair puts it after its last sibling", in.Position)
	case slices.Contains(clashes, store.Clash{Document: in.ID}):
		in.flag(invariantUnique, "document", moveUnder(in.Parent), "a sibling has position %d too; a repair puts it after the last", in.Position)
	}
	for _, c := range clashes {
		if c.Alias != "" {
			in.flag(invariantUnique, fmt.Sprintf("alias %q", c.Alias), nil, "another document has it too; remove it from one of them")
		}
	}
}

// checkRecords checks all that needs nothing but the dossier.
func (in *inspection) checkRecords() {
	if !line.IsID(in.ID) {
		in.flag(invariantAnchors, "document", nil, "its ID %q is not a ULID; "+fromBackup, in.ID)
	}
	if in.CreatedAt.IsZero() {
		in.flag(invariantTimes, "document", nil, "it has no time of creation; "+fromBackup)
	}
	stored, used := map[store.File]bool{}, map[store.Checksum]bool{}
	for _, f := range in.Files {
		stored[f] = true
	}
	complete := true
	for _, in.line = range in.Lines {
		in.checkLine(in.line)
		for _, a := range in.line.Attachments {
			if used[a.Checksum] = true; !stored[a.File] {
				complete = false
				in.flag(invariantResolves, attachmentName(a), nil, "its bytes are missing or have another size; remove it, or "+fromBackup)
			}
		}
	}
	in.line = nil
	for _, f := range in.Files {
		if used[f.Checksum] {
			continue
		}
		var remove fix
		if complete { // otherwise these may be the bytes that are missed
			remove = sweep(f)
		}
		in.flag(invariantResolves, fileName(f), remove, "no attachment has these bytes; a repair removes them, once every attachment has its own")
	}
}

// sweep returns a fix for an unused file. The file stays if an attachment on a line
// that is itself missing still has it.
func sweep(f store.File) fix {
	return func(ctx context.Context, t *line.Txn) error {
		if _, err := t.Files().Sweep(ctx, []string{f.Document}); err != nil {
			return err
		}
		left, err := t.Files().List(ctx, []string{f.Document})
		if slices.Contains(left, f) {
			return errDeclined
		}
		return err
	}
}

func fileName(f store.File) string { return "file " + history.Hex(f.Checksum)[:16] }

func attachmentName(a store.Attachment) string {
	return fmt.Sprintf("attachment %s of version %d", a.ID, a.Version)
}
