package integrity

import (
	"context"
	"errors"
	"slices"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/commit"
	"github.com/galley/galley/internal/rules/dossier"
	"github.com/galley/galley/store"
)

// Repair checks the store, and fixes each document in a transaction of its own. A dry run fixes
// them all in one, since one repair can settle another, and rolls that back. The report covers what
// was committed before an error too.
func Repair(ctx context.Context, db line.DB, o Options, dryRun bool) (Report, error) {
	var report Report
	var d damage
	err := db.Run(ctx, store.ModeView, func(t *line.Txn) error {
		report, d = Report{}, damage{deep: o.Deep}
		return survey(ctx, t, o, &report, d.note)
	})
	if err != nil {
		return Report{}, err
	}
	if !dryRun || len(d.documents)+len(d.orphans) == 0 {
		return d.repair(ctx, db, report)
	}
	var rehearsed Report
	err = db.Rehearse(ctx, func(t *line.Txn) (err error) {
		rehearsed, err = d.repair(ctx, t.DB(), report)
		return err
	})
	if err != nil {
		return Report{}, err
	}
	return rehearsed, nil
}

// damage is what a survey has found.
type damage struct {
	deep      bool
	orphans   []finding
	documents []string // IDs
}

func (d *damage) note(found []finding) {
	if found[0].Ref == (address.Ref{}) {
		d.orphans = append(d.orphans, found...)
	} else {
		d.documents = append(d.documents, found[0].DocumentID)
	}
}

// outcome is what became of some findings.
type outcome struct{ repaired, left []finding }

// repair adds to the survey's report. It starts with the orphans, whose attachments keep a
// document's files in use.
func (d *damage) repair(ctx context.Context, db line.DB, report Report) (Report, error) {
	run := func(repair func(*line.Txn) (outcome, error)) error {
		var result outcome
		err := db.Run(ctx, store.ModeWrite, func(t *line.Txn) (err error) {
			result, err = repair(t)
			return err
		})
		if err != nil {
			return err
		}
		report.add(&report.Repaired, result.repaired)
		report.add(&report.Violations, result.left)
		return nil
	}
	for _, f := range d.orphans {
		if err := run(func(t *line.Txn) (outcome, error) { return repairOrphan(ctx, t, f) }); err != nil {
			return report, err
		}
	}
	for _, id := range d.documents {
		if err := run(func(t *line.Txn) (outcome, error) { return repairDocument(ctx, t, id, d.deep) }); err != nil {
			return report, err
		}
	}
	return report, nil
}

// maxPasses bounds a repair: one fix can reveal the need for another, as
// when removing an attachment leaves its bytes unused.
const maxPasses = 5

// repairDocument looks at a document again under its lock, and fixes what it finds.
func repairDocument(ctx context.Context, t *line.Txn, id string, deep bool) (result outcome, err error) {
	for pass := 0; ; pass++ {
		docs, err := t.Documents().List(ctx, store.DocumentFilter{IDs: []string{id}}, store.LockExclusive)
		if err != nil {
			return result, err
		}
		var fixed []finding
		err = inspect(ctx, t, docs, deep, func(in *inspection) (err error) {
			if result.left = in.found; pass < maxPasses {
				fixed, err = in.applyFixes(ctx, t)
			}
			return err
		})
		if err != nil || len(fixed) == 0 {
			return result, err
		}
		result.repaired = append(result.repaired, fixed...)
	}
}

// applyFixes returns the findings that it has fixed.
func (in *inspection) applyFixes(ctx context.Context, t *line.Txn) (fixed []finding, err error) {
	var touched []*dossier.History
	for i, f := range in.found {
		if !f.Repairable {
			continue
		}
		if err := f.fix(ctx, t); errors.Is(err, errDeclined) {
			in.found[i].Repairable = false
			continue
		} else if err != nil {
			return nil, err
		}
		fixed = append(fixed, f)
		at := address.Of(in.Document)
		if f.line != nil {
			at = address.OfLine(in.Document, f.line.Line)
			if t.Stamp(f.line.Line); !slices.Contains(touched, f.line) {
				touched = append(touched, f.line)
			}
		}
		if err := logRepair(ctx, t, at, f); err != nil {
			return nil, err
		}
	}
	for _, h := range touched {
		if err := in.Warm(ctx, t, h); err != nil {
			return nil, err
		}
		if err := commit.Repaired(ctx, t, in.AsLine(in.Engine, h)); err != nil {
			return nil, err
		}
	}
	return fixed, nil
}

func repairOrphan(ctx context.Context, t *line.Txn, f finding) (outcome, error) {
	// An import may have brought the document back since.
	back, err := t.DocumentsByID(ctx, []string{f.DocumentID}, store.LockNone)
	switch {
	case err != nil || len(back) > 0:
		return outcome{}, err
	case !f.Repairable:
		return outcome{left: []finding{f}}, nil
	}
	if err := f.fix(ctx, t); err != nil {
		return outcome{}, err
	}
	return outcome{repaired: []finding{f}}, logRepair(ctx, t, store.Address{}, f)
}

func logRepair(ctx context.Context, t *line.Txn, at store.Address, f finding) error {
	return t.Record(ctx, store.Event{Kind: event.Repaired, Document: f.DocumentID, Address: at, At: t.Now(), Note: f.Invariant + " " + f.Record})
}
