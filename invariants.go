package galley

import (
	"context"
	"time"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/integrity"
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
	return integrity.Violation{Invariant: string(v.Invariant), Ref: addressOf(v.Ref), Record: v.Record, Message: v.Message}.String()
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
	report, err := view(ctx, s, "check", o.Ref, func(t *line.Txn) (integrity.Report, error) {
		return integrity.Check(ctx, t, integrity.Options{Ref: addressOf(o.Ref), Deep: o.Deep})
	})
	return reportOf(report), err
}

// CheckEvery runs Check at once and then after each interval, and hands each
// outcome to handle. It returns the context's error when that ends, so a host
// starts it in a goroutine.
func (s *Store) CheckEvery(ctx context.Context, interval time.Duration, opts *CheckOptions, handle func(Report, error)) error {
	if handle == nil {
		return fault.Errorf(ErrInvalid, "galley: check: the handler is nil")
	}
	return every(ctx, "check", interval, func() {
		if report, err := s.Check(ctx, opts); ctx.Err() == nil {
			handle(report, err)
		}
	})
}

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
	report, err := integrity.Repair(ctx, s.db, integrity.Options{Ref: addressOf(o.Ref), Deep: o.Deep}, o.DryRun)
	return reportOf(report), describe(err, "repair", o.Ref)
}

func reportOf(r integrity.Report) Report {
	return Report{r.Documents, r.Versions, convert(r.Violations, violationOf), convert(r.Repaired, violationOf), r.Omitted}
}

func violationOf(v integrity.Violation) Violation {
	return Violation{Invariant(v.Invariant), Ref(v.Ref), v.DocumentID, v.Record, v.Message, v.Repairable}
}
