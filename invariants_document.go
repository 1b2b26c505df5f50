package galley

import (
	"context"
	"fmt"
	"slices"

	"github.com/oklog/ulid/v2"

	"github.com/galley/galley/store"
)

// This file checks what a document has apart from its lines, and what has no document.

const fromBackup = "restore the document from a backup or an export"

// ancestry returns the parent of each of the documents and of all that own them.
// A document that does not exist is not in it.
func (t *txn) ancestry(ctx context.Context, docs []store.Document) (map[string]string, error) {
	parents := map[string]string{}
	for len(docs) > 0 {
		for _, d := range docs {
			parents[d.ID] = d.Parent
		}
		unknown := slices.DeleteFunc(pluck(docs, func(d store.Document) string { return d.Parent }), func(id string) bool {
			_, known := parents[id]
			return known
		})
		above, err := t.documentsByID(ctx, unknown, store.LockNone)
		if err != nil {
			return nil, err
		}
		docs = nil
		for _, d := range above {
			docs = append(docs, d)
		}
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
		return func(ctx context.Context, t *txn) (err error) {
			if _, err := t.documentsByID(ctx, []string{parent}, store.LockEdit); err != nil {
				return err
			}
			in.Parent = parent
			if in.Position, err = t.vacantPosition(ctx, parent, 0); err != nil {
				return err
			}
			return t.Documents().Update(ctx, in.Document)
		}
	}
	switch _, exists := parents[in.Parent]; {
	case in.Parent == "":
	case !exists:
		in.flag(InvariantResolves, "document", moveUnder(""), "its parent %s does not exist; a repair leaves it without one", in.Parent)
	case ownsItself(in.ID, parents):
		in.flag(InvariantResolves, "document", nil, "it is among its own owners; move it out of the cycle")
	case in.Position < 1:
		in.flag(InvariantNumbers, "document", moveUnder(in.Parent), "its position is %d; a repair puts it after its last sibling", in.Position)
	case slices.Contains(clashes, store.Clash{Document: in.ID}):
		in.flag(InvariantUnique, "document", moveUnder(in.Parent), "a sibling has position %d too; a repair puts it after the last", in.Position)
	}
	for _, c := range clashes {
		if c.Alias != "" {
			in.flag(InvariantUnique, fmt.Sprintf("alias %q", c.Alias), nil, "another document has it too; remove it from one of them")
		}
	}
}

func isULID(id string) bool {
	parsed, err := ulid.ParseStrict(id)
	return err == nil && parsed.String() == id
}

// checkRecords checks all that needs nothing but the dossier.
func (in *inspection) checkRecords() {
	if !isULID(in.ID) {
		in.flag(InvariantAnchors, "document", nil, "its ID %q is not a ULID; "+fromBackup, in.ID)
	}
	if in.CreatedAt.IsZero() {
		in.flag(InvariantTimes, "document", nil, "it has no time of creation; "+fromBackup)
	}
	stored, used := map[store.File]bool{}, map[store.Checksum]bool{}
	for _, f := range in.files {
		stored[f] = true
	}
	complete := true
	for _, in.line = range in.lines {
		in.checkLine(in.line)
		for _, a := range in.line.attachments {
			if used[a.Checksum] = true; !stored[a.File] {
				complete = false
				in.flag(InvariantResolves, attachmentName(a), nil, "its bytes are missing or have another size; remove it, or "+fromBackup)
			}
		}
	}
	in.line = nil
	for _, f := range in.files {
		if used[f.Checksum] {
			continue
		}
		var remove fix
		if complete { // otherwise these may be the bytes that are missed
			remove = sweep(f)
		}
		in.flag(InvariantResolves, fileName(f), remove, "no attachment has these bytes; a repair removes them, once every attachment has its own")
	}
}

// sweep returns a fix for an unused file. The file stays if an attachment on a line
// that is itself missing still has it.
func sweep(f store.File) fix {
	return func(ctx context.Context, t *txn) error {
		if err := t.sweepFiles(ctx, new(Removed), f.Document); err != nil {
			return err
		}
		left, err := t.Files().List(ctx, []string{f.Document})
		if slices.Contains(left, f) {
			return errDeclined
		}
		return err
	}
}

func fileName(f store.File) string { return "file " + hexSum(f.Checksum)[:16] }

func attachmentName(a store.Attachment) string {
	return fmt.Sprintf("attachment %s of version %d", a.ID, a.Version)
}

// inspectOrphan judges the records of a line or a document that does not exist. If
// versions are among them, they may be someone's only copy, and stay.
func (t *txn) inspectOrphan(ctx context.Context, o store.Orphan) (f finding, err error) {
	if o.Branch != "" {
		return missingBranch(o.Branch), nil
	}
	f.Violation = Violation{Invariant: InvariantResolves, DocumentID: o.Document, Record: fmt.Sprintf("line %d", o.Line)}
	ids := []int64{o.Line}
	if o.Line == 0 {
		lines, err := t.Lines().List(ctx, []string{o.Document})
		if err != nil {
			return f, err
		}
		f.Record, ids = "document "+o.Document, lineIDs(lines)
	}
	versions, err := t.Versions().List(ctx, store.VersionFilter{Lines: ids, Limit: 1})
	if len(versions) > 0 || err != nil {
		f.Message = "it does not exist, but its versions do; restore its row from a backup, or delete theirs by hand"
		return f, err
	}
	f.Message, f.Repairable = "it does not exist, but records without content belong to it; a repair removes them", true
	f.fix = func(ctx context.Context, t *txn) error {
		if err := t.emptyLines(ctx, ids, new(Removed)); err != nil || o.Line != 0 {
			return err
		}
		return t.deleteRemains(ctx, []string{o.Document}, ids, new(Removed))
	}
	return f, nil
}
