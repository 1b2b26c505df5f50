// Package integrity checks the invariants of a store, and repairs what can be recomputed. Each check
// stands beside its remedy.
//
// A check only reads, and trusts no cache. A repair may write any record but a version's content.
package integrity

import (
	"context"
	"fmt"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/dossier"
	"github.com/galley/galley/store"
)

// The invariants, which package galley documents.
const (
	invariantResolves  = "I1"
	invariantUnique    = "I2"
	invariantNumbers   = "I3"
	invariantPointers  = "I4"
	invariantAnchors   = "I5"
	invariantSignature = "I6"
	invariantTimes     = "I7"
	invariantContent   = "I8"
	invariantIndex     = "I9"
)

// Violation is one place where an invariant does not hold.
type Violation struct {
	Invariant  string
	Ref        address.Ref // zero if the record belongs to no document
	DocumentID string
	Record     string
	Message    string
	Repairable bool
}

// String gives the violation as one line for people.
func (v Violation) String() string {
	if v.Ref == (address.Ref{}) {
		return fmt.Sprintf("%s %s: %s", v.Invariant, v.Record, v.Message)
	}
	return fmt.Sprintf("%s %s, %s: %s", v.Invariant, v.Ref, v.Record, v.Message)
}

// Report is the outcome of a check or a repair.
type Report struct {
	Documents, Versions  int
	Violations, Repaired []Violation
	Omitted              int
}

func (r *Report) add(list *[]Violation, found []finding) {
	for _, f := range found {
		if len(*list) < page.MaxSize {
			*list = append(*list, f.Violation)
		} else {
			r.Omitted++
		}
	}
}

// Options say what to examine.
type Options struct {
	Ref  address.Ref // one document, or all if it is zero
	Deep bool
}

// Check examines the store, and reports what it finds.
func Check(ctx context.Context, t *line.Txn, o Options) (report Report, err error) {
	err = survey(ctx, t, o, &report, func(found []finding) { report.add(&report.Violations, found) })
	return report, err
}

// Document returns a document for one who may maintain the store.
func Document(ctx context.Context, t *line.Txn, ref address.Ref) (store.Document, error) {
	p, err := t.Resolve(address.Ref{Collection: ref.Collection, Key: ref.Key})
	if err != nil {
		return store.Document{}, err
	}
	doc, err := t.DocumentAt(ctx, p, store.LockNone)
	if err != nil || doc.ID != "" {
		return doc, err
	}
	return doc, fault.Errorf(fault.ErrNotFound, "there is no document %.200s", ref)
}

// maxOrphans bounds the orphans of one pass. Another pass finds the rest.
const maxOrphans = 10 * page.MaxSize

// survey counts what it examines in report, and calls found with the findings of
// each document or orphan that has any.
func survey(ctx context.Context, t *line.Txn, o Options, report *Report, found func([]finding)) error {
	if err := t.Maintain(ctx); err != nil {
		return err
	}
	visit := func(docs []store.Document) error {
		return inspect(ctx, t, docs, o.Deep, func(in *inspection) error {
			report.Documents++
			report.Versions += in.Versions()
			if len(in.found) > 0 {
				found(in.found)
			}
			return nil
		})
	}
	if o.Ref != (address.Ref{}) {
		doc, err := Document(ctx, t, o.Ref)
		if err != nil {
			return err
		}
		return visit([]store.Document{doc})
	}
	if err := t.EachBatch(ctx, "", visit); err != nil {
		return err
	}
	if err := inspectSchedules(ctx, t, found); err != nil {
		return err
	}
	orphans, err := t.Audit().Orphans(ctx, maxOrphans)
	if err != nil {
		return err
	}
	for _, orphan := range orphans {
		f, err := inspectOrphan(ctx, t, orphan)
		if err != nil {
			return err
		}
		found([]finding{f})
	}
	return nil
}

// Each calls visit with the dossier of each of the documents, and with its first violation if a
// check that is not deep finds one.
func Each(ctx context.Context, t *line.Txn, docs []store.Document, visit func(*dossier.Dossier, *Violation) error) error {
	return inspect(ctx, t, docs, false, func(in *inspection) error { return visit(in.Dossier, in.first()) })
}

// InRecords returns the first violation, if any, among the records of a document that is not
// stored yet.
func InRecords(e *line.Engine, d *dossier.Dossier) *Violation {
	in := &inspection{Engine: e, Dossier: d}
	in.checkRecords()
	return in.first()
}

// InLineage is InRecords for how its lines stand to their branches, which are given by name.
func InLineage(e *line.Engine, d *dossier.Dossier, branches map[string]store.Branch) *Violation {
	in := &inspection{Engine: e, Dossier: d}
	in.checkBranches(branches)
	return in.first()
}
