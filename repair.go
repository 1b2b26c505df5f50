package galley

import (
	"context"
	"errors"
	"slices"

	"github.com/galley/galley/store"
)

// RepairOptions are the options of [Store.Repair].
type RepairOptions struct {
	Ref  Ref  // as in [CheckOptions]
	Deep bool // as in [CheckOptions]
	// DryRun returns the same report, and changes nothing. It makes all the repairs in
	// one transaction, which it rolls back.
	DryRun bool
}

// Repair checks the store, recomputes what is derived, and removes records that
// nothing can reach. It never makes up content, and never changes or removes a
// version's. Each document is repaired in its own transaction, beside other
// writers, and each repair writes an [EventRepaired].
func (s *Store) Repair(ctx context.Context, opts *RepairOptions) (Report, error) {
	o := orZero(opts)
	var damaged []string
	var orphans []finding
	report, err := view(ctx, s, "repair", o.Ref, func(t *txn) (report Report, err error) {
		err = t.survey(ctx, CheckOptions{o.Ref, o.Deep}, &report, func(found []finding) {
			if found[0].Ref == (Ref{}) {
				orphans = append(orphans, found...)
			} else {
				damaged = append(damaged, found[0].DocumentID)
			}
		})
		return report, err
	})
	if err != nil {
		return Report{}, err
	}
	if !o.DryRun || len(damaged)+len(orphans) == 0 {
		err = s.repairAll(ctx, o, orphans, damaged, &report)
		return report, describe(err, "repair", o.Ref)
	}
	// One repair can settle another, so they are rehearsed together.
	return rehearse(ctx, s, true, "repair", o.Ref, func(t *txn) (Report, error) {
		rehearsed := report
		err := t.storeOn(t).repairAll(ctx, o, orphans, damaged, &rehearsed)
		return rehearsed, err
	})
}

// repairAll starts with the orphans, whose attachments keep a document's files in use.
func (s *Store) repairAll(ctx context.Context, o RepairOptions, orphans []finding, damaged []string, report *Report) error {
	run := func(repair func(*txn) (outcome, error)) error {
		var result outcome
		err := s.run(ctx, store.ModeWrite, func(t *txn) (err error) {
			result, err = repair(t)
			return err
		})
		if err == nil {
			report.add(&report.Repaired, result.repaired)
			report.add(&report.Violations, result.left)
		}
		return err
	}
	err := each(ctx, orphans, func(ctx context.Context, f finding) error {
		return run(func(t *txn) (outcome, error) { return t.repairOrphan(ctx, f) })
	})
	if err != nil {
		return err
	}
	return each(ctx, damaged, func(ctx context.Context, id string) error {
		return run(func(t *txn) (outcome, error) { return t.repairDocument(ctx, id, o.Deep) })
	})
}

// outcome is what became of some findings.
type outcome struct{ repaired, left []finding }

// maxRepairPasses bounds a repair: one fix can reveal the need for another, as
// when removing an attachment leaves its bytes unused.
const maxRepairPasses = 5

// repairDocument looks at a document again under its lock, and fixes what it finds.
func (t *txn) repairDocument(ctx context.Context, id string, deep bool) (result outcome, err error) {
	for pass := 0; ; pass++ {
		docs, err := t.Documents().List(ctx, store.DocumentFilter{IDs: []string{id}}, store.LockExclusive)
		if err != nil {
			return result, err
		}
		var fixed []finding
		err = t.inspect(ctx, docs, deep, func(in *inspection) (err error) {
			if result.left = in.found; pass < maxRepairPasses {
				fixed, err = t.applyFixes(ctx, in)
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
func (t *txn) applyFixes(ctx context.Context, in *inspection) (fixed []finding, err error) {
	d := in.dossier
	var touched []*history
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
		at := addressOf(d.Document)
		if f.line != nil {
			at = lineAddress(d.Document, f.line.Line)
			if t.stamp(f.line.Line); !slices.Contains(touched, f.line) {
				touched = append(touched, f.line)
			}
		}
		if err := t.logRepair(ctx, at, f); err != nil {
			return nil, err
		}
	}
	return fixed, each(ctx, touched, func(ctx context.Context, h *history) error {
		if err := t.warmLine(ctx, d, h); err != nil {
			return err
		}
		err := t.commit(ctx, t.lineOf(d, h))
		t.claims = nil // a duplicate that was there is no reason to leave damage
		return err
	})
}

// warmLine gives the draft and the last published version their whole copies.
func (t *txn) warmLine(ctx context.Context, d *dossier, h *history) error {
	return each(ctx, []int{h.Draft, h.Published}, func(ctx context.Context, number int) error {
		if v, found := h.find(number); found {
			return t.warm(ctx, t.lineOf(d, h), v)
		}
		return nil
	})
}

func (t *txn) repairOrphan(ctx context.Context, f finding) (outcome, error) {
	// An import may have brought the document back since.
	back, err := t.documentsByID(ctx, []string{f.DocumentID}, store.LockNone)
	switch {
	case err != nil || len(back) > 0:
		return outcome{}, err
	case !f.Repairable:
		return outcome{left: []finding{f}}, nil
	}
	if err := f.fix(ctx, t); err != nil {
		return outcome{}, err
	}
	return outcome{repaired: []finding{f}}, t.logRepair(ctx, store.Address{}, f)
}

func (t *txn) logRepair(ctx context.Context, at store.Address, f finding) error {
	return t.record(ctx, store.Event{
		Kind: string(EventRepaired), Document: f.DocumentID, Address: at, At: t.time(), Note: string(f.Invariant) + " " + f.Record,
	})
}
