package galley

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/galley/galley/store"
)

// Invariant is something that holds in a sound store.
type Invariant string

// The invariants.
const (
	InvariantResolves  Invariant = "I1" // every reference between records resolves
	InvariantUnique    Invariant = "I2" // version numbers, sibling positions and aliases are unique
	InvariantNumbers   Invariant = "I3" // latest is the highest version, and numbers are positive
	InvariantPointers  Invariant = "I4" // draft and live are on their line, and live is the open snapshot
	InvariantAnchors   Invariant = "I5" // IDs are ULIDs, and anchored data has its version and valid spans
	InvariantSignature Invariant = "I6" // a generated version's signature matches its settings
	InvariantTimes     Invariant = "I7" // times are set, and never decrease along a line
	InvariantContent   Invariant = "I8" // all content decodes, and matches its size and checksum
	InvariantIndex     Invariant = "I9" // index rows match the draft and the live version
)

// Violation is one place where an invariant does not hold.
type Violation struct {
	Invariant  Invariant
	Ref        Ref // zero if the record belongs to no document
	DocumentID string
	Record     string // such as "version 3"
	Message    string // what is wrong, and what to do
	Repairable bool   // by [Store.Repair]
}

// String gives the violation as one line for people.
func (v Violation) String() string {
	if v.Ref == (Ref{}) {
		return fmt.Sprintf("%s %s: %s", v.Invariant, v.Record, v.Message)
	}
	return fmt.Sprintf("%s %s, %s: %s", v.Invariant, v.Ref, v.Record, v.Message)
}

// Report is the outcome of a check or a repair.
type Report struct {
	Documents int // how many were examined
	Versions  int
	// Violations is empty for a sound store. After a repair, it holds what remains.
	Violations []Violation
	// Repaired holds what a repair put right.
	Repaired []Violation
	// Omitted counts the entries beyond the first 1,000 of each list.
	Omitted int
}

func (r *Report) add(list *[]Violation, found []finding) {
	for _, f := range found {
		if len(*list) < maxPageSize {
			*list = append(*list, f.Violation)
		} else {
			r.Omitted++
		}
	}
}

// CheckOptions are the options of [Store.Check].
type CheckOptions struct {
	// Ref, if set, limits the check to that document, in all its locales.
	Ref Ref
	// Deep also decodes and verifies all content and attachments.
	Deep bool
}

// Check examines one consistent state of the store, without holding up writers.
// Violations are in the report; an error means that it could not look. It holds the
// records, not the content, of a few thousand versions at a time, or of one
// document if that has more.
func (s *Store) Check(ctx context.Context, opts *CheckOptions) (Report, error) {
	o := orZero(opts)
	return view(ctx, s, "check", o.Ref, func(t *txn) (report Report, err error) {
		err = t.survey(ctx, o, &report, func(found []finding) { report.add(&report.Violations, found) })
		return report, err
	})
}

// CheckEvery runs Check at once and then after each interval, and hands each
// outcome to handle. It returns the context's error when that ends, so a host
// starts it in a goroutine.
func (s *Store) CheckEvery(ctx context.Context, interval time.Duration, opts *CheckOptions, handle func(Report, error)) error {
	if handle == nil {
		return failf(ErrInvalid, "galley: check: the handler is nil")
	}
	return every(ctx, "check", interval, func() {
		if report, err := s.Check(ctx, opts); ctx.Err() == nil {
			handle(report, err)
		}
	})
}

// every runs a pass, and again after each pause, until ctx ends.
func every(ctx context.Context, verb string, interval time.Duration, pass func()) error {
	if interval <= 0 {
		return failf(ErrInvalid, "galley: %s: the interval must be positive", verb)
	}
	for {
		pass()
		if err := pause(ctx, interval); err != nil {
			return err
		}
	}
}

// maintain admits an operation on the store as a whole.
func (t *txn) maintain(ctx context.Context) error {
	return t.authorize(ctx, request{action: ActionMaintain}, store.Address{}, store.Document{})
}

// maintained returns a document for one who may maintain the store.
func (t *txn) maintained(ctx context.Context, ref Ref) (store.Document, error) {
	p, err := t.resolve(Ref{Collection: ref.Collection, Key: ref.Key})
	if err != nil {
		return store.Document{}, err
	}
	doc, err := t.Documents().Get(ctx, p.Collection, p.Key, store.LockNone)
	if errors.Is(err, ErrNotFound) {
		err = failf(ErrNotFound, "there is no document %.200s", ref)
	}
	return doc, err
}

// survey counts what it examines in report, and calls found with the findings of
// each document or orphan that has any.
func (t *txn) survey(ctx context.Context, o CheckOptions, report *Report, found func([]finding)) error {
	if err := t.maintain(ctx); err != nil {
		return err
	}
	visit := func(docs []store.Document) error {
		return t.inspect(ctx, docs, o.Deep, func(in *inspection) error {
			report.Documents++
			for _, h := range in.lines {
				report.Versions += len(h.versions)
			}
			if len(in.found) > 0 {
				found(in.found)
			}
			return nil
		})
	}
	if o.Ref != (Ref{}) {
		doc, err := t.maintained(ctx, o.Ref)
		if err != nil {
			return err
		}
		return visit([]store.Document{doc})
	}
	if err := t.eachBatch(ctx, "", visit); err != nil {
		return err
	}
	if err := t.inspectSchedules(ctx, found); err != nil {
		return err
	}
	orphans, err := t.Audit().Orphans(ctx, maxOrphans)
	if err != nil {
		return err
	}
	return each(ctx, orphans, func(ctx context.Context, orphan store.Orphan) error {
		f, err := t.inspectOrphan(ctx, orphan)
		found([]finding{f})
		return err
	})
}

// maxOrphans bounds the orphans of one pass. Another pass finds the rest.
const maxOrphans = 10 * maxPageSize

// finding is a violation, with its remedy if it has one.
type finding struct {
	Violation
	line *history // if it is on one
	fix  fix
}

// fix repairs one violation. It may change the line that it was found on, which is
// stored afterwards.
type fix func(context.Context, *txn) error

// errDeclined is returned by a fix that finds it would be unsafe, and changes nothing.
var errDeclined = errors.New("the fix was declined")

// inspection gathers the findings of one document.
type inspection struct {
	*shared
	*dossier
	line  *history // the one that is being looked at, if any
	found []finding
}

// flag records a violation. What has no fix gets advice instead.
func (in *inspection) flag(invariant Invariant, record string, remedy fix, format string, args ...any) {
	at := addressOf(in.Document)
	if in.line != nil {
		at = lineAddress(in.Document, in.line.Line)
		// A fix finds records by number, and could take the wrong ones.
		if remedy != nil && in.line.misnumbered() {
			remedy, format = nil, format+" (once the line's numbers are sound)"
		}
	}
	v := Violation{invariant, in.refOf(at), in.ID, record, fmt.Sprintf(format, args...), remedy != nil}
	in.found = append(in.found, finding{v, in.line, remedy})
}

// inspect calls visit with the findings of each of the documents.
func (t *txn) inspect(ctx context.Context, docs []store.Document, deep bool, visit func(*inspection) error) error {
	parents, err := t.ancestry(ctx, docs)
	if err != nil {
		return err
	}
	clashes, err := t.Audit().Clashes(ctx, idsOf(docs))
	if err != nil {
		return err
	}
	branches := map[string]store.Branch{}
	clashesOf := group(clashes, func(c store.Clash) string { return c.Document })
	return t.eachDossier(ctx, docs, func(d *dossier) error {
		in := &inspection{shared: t.shared, dossier: d}
		in.checkPlace(parents, clashesOf[d.ID])
		in.checkRecords()
		if err := in.checkIndex(ctx, t, deep); err != nil {
			return err
		}
		if err := in.checkBranches(ctx, t, branches); err != nil {
			return err
		}
		if err := in.checkBytes(ctx, t, deep); err != nil {
			return err
		}
		return visit(in)
	})
}
