package galley

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/galley/galley/internal/text/pointer"
	"github.com/galley/galley/internal/text/sortkey"
	"github.com/galley/galley/store"
)

// This file keeps a line's index rows in step with its draft and its live version.

// indexed is what a line's rows were made from.
type indexed struct {
	draft store.Checksum
	live  int
}

// claim is a unique value that a line has taken.
type claim struct {
	at    place
	value store.Value
	shown string
}

// index brings a line's rows up to date, before it is stored. A collection that
// declares nothing pays nothing.
func (t *txn) index(ctx context.Context, l *line) error {
	was, signature := l.indexed, t.signatures[l.at.Collection]
	l.indexed = indexed{l.draft.Checksum, l.Live}
	rebuild := l.Indexed != signature
	if !rebuild && (signature == "" || was == l.indexed) {
		return nil
	}
	l.Indexed = signature
	stored, err := t.Index().List(ctx, []int64{l.ID})
	had := group(stored, func(v store.Value) bool { return v.Live })
	if changed := was.draft != l.draft.Checksum; err == nil && (rebuild || changed) {
		err = t.indexSide(ctx, l, false, changed, had[false])
	}
	if changed := was.live != l.Live; err == nil && (rebuild || changed) {
		err = t.indexSide(ctx, l, true, changed, had[true])
	}
	return err
}

// sideOf returns the content of a line's draft or live version. It is empty if there is
// none, or if it is damaged, which must not stop a save.
func (t *txn) sideOf(ctx context.Context, l *line, live bool) (content, error) {
	number := l.Draft
	if live {
		number = l.Live
	}
	v, err := t.version(ctx, l, number)
	if err == nil && v.Checksum == l.fresh.sum {
		return l.fresh, nil
	}
	c := unlessFailed(&err, func() (content, error) { return t.contentOf(ctx, v) })
	return c, ignore(ignore(err, ErrNotFound), ErrCorrupt)
}

// indexSide claims values only for content that has changed. Otherwise a duplicate that is
// older than its declaration would refuse the very save that is to end it.
func (t *txn) indexSide(ctx context.Context, l *line, live, changed bool, had []store.Value) error {
	policy := l.at.policy
	c, err := t.sideOf(ctx, l, live)
	var values []store.Value
	if c.bytes != nil {
		values = policy.values(l.ID, live, c)
	}
	if err == nil && !slices.Equal(values, had) {
		err = t.Index().Put(ctx, l.ID, live, values)
	}
	for _, v := range values {
		if f, _ := policy.field(v.Field); changed && f.Unique && v.Key != "" && v.Key != sortkey.Text("") && !slices.Contains(had, v) {
			t.claims = append(t.claims, claim{l.at, v, fmt.Sprintf("%.200s", pointer.Find(c.bytes, v.Field))})
		}
	}
	switch {
	case err != nil || !live:
		return err
	case c.bytes == nil || len(policy.Searched) == 0:
		return t.Texts().Delete(ctx, []int64{l.ID})
	}
	return t.Texts().Put(ctx, l.ID, policy.text(c))
}

// settle checks the unique values that an operation has taken. It comes last, so that
// documents can swap values in one merge or release.
func (t *txn) settle(ctx context.Context) error {
	claims := t.claims
	t.claims = nil
	// Branches read through to main, so one lock covers a value everywhere.
	name := func(c claim) string {
		return fmt.Sprintf("%q", []string{c.at.Collection, c.at.Locale, c.value.Field, c.value.Key})
	}
	slices.SortStableFunc(claims, func(a, b claim) int { return strings.Compare(name(a), name(b)) })
	return each(ctx, claims, func(ctx context.Context, c claim) error {
		if err := t.Index().Claim(ctx, name(c)); err != nil {
			return err
		}
		return t.checkClaim(ctx, c)
	})
}

func (t *txn) checkClaim(ctx context.Context, c claim) error {
	holders, err := t.Index().Find(ctx, store.Query{
		Collection: c.at.Collection, Locale: c.at.Locale, View: store.View{Drafts: !c.value.Live, Branch: c.at.Branch},
		Conditions: []store.Condition{{Field: c.value.Field, Keys: []string{c.value.Key}}}, Limit: 2,
	})
	if len(holders) < 2 {
		return err
	}
	other := holders[0]
	if other.Line.ID == c.value.Line {
		other = holders[1]
	}
	holder, at := "another document", lineAddress(other.Document, other.Line)
	ok, err := t.may(ctx, toSee(c.value.Live), at, other.Document)
	if ok {
		holder = t.refOf(at).String()
	}
	if c.value.Live {
		holder = "what is live of " + holder
	}
	return cmp.Or(err, failf(ErrExists, "%w", FieldError{c.value.Field, fmt.Sprintf("%s of %s is taken by %s", c.shown, t.refOf(c.at.Address), holder)}))
}

// checkBuilt refuses a query that needs a declaration by which some lines have not been
// indexed yet. It asks the database only until the answer is good.
func (t *txn) checkBuilt(ctx context.Context, c *Collection, what, signature string) error {
	key := [2]string{c.Name, signature}
	if _, built := t.built.Load(key); built {
		return nil
	}
	found, err := t.Index().Signatures(ctx, c.Name)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(found, func(has string) bool { return !strings.Contains(has, signature) }) {
		return failf(ErrStaleIndex, "%s of collection %s was declared or changed after some documents were saved; run Reindex", what, c.Name)
	}
	if t.mode != store.ModeWrite { // which may yet be rolled back
		t.built.Store(key, true)
	}
	return nil
}

// ReindexOptions are the options of [Store.Reindex].
type ReindexOptions struct {
	// DryRun only counts the documents that are out of date.
	DryRun bool
	// Progress, if set, is called after each batch, with the documents rebuilt so far.
	Progress func(Progress)
}

// ReindexReport says what a rebuild did.
type ReindexReport struct {
	Documents int
	// Duplicates holds up to 1,000 of the values of unique fields that several documents
	// had already. They stay until someone changes them.
	Duplicates []FieldError
}

// Reindex brings the index up to date with each collection's Indexed and Searched. It
// rebuilds only the documents that were saved under other declarations, so a host can
// call it at every start. It runs beside writers, and can be stopped and run again.
func (s *Store) Reindex(ctx context.Context, opts *ReindexOptions) (report ReindexReport, err error) {
	o := orZero(opts)
	for _, c := range s.config.Collections {
		signatures, err := read(ctx, s, "reindex", Ref{}, func(t *txn) ([]string, error) {
			err := t.maintain(ctx)
			return unlessFailed(&err, func() ([]string, error) { return t.Index().Signatures(ctx, c.Name) }), err
		})
		filter := store.DocumentFilter{Collection: c.Name, Limit: reindexBatch}
		for more := slices.ContainsFunc(signatures, func(has string) bool { return has != s.signatures[c.Name] }); more && err == nil; {
			var batch reindexed
			batch, err = write(ctx, s, "reindex", Ref{Collection: c.Name}, func(t *txn) (reindexed, error) { return t.reindex(ctx, filter, o.DryRun) })
			filter.After, more = batch.last, batch.last != ""
			report.Documents += batch.Documents
			report.Duplicates = append(report.Duplicates, batch.Duplicates[:min(len(batch.Duplicates), maxPageSize-len(report.Duplicates))]...)
			if o.Progress != nil && batch.Documents > 0 {
				o.Progress(Progress{Documents: report.Documents})
			}
		}
		if err != nil {
			return report, err
		}
	}
	return report, nil
}

// reindexBatch keeps each transaction of a rebuild short.
const reindexBatch = 64

type reindexed struct {
	ReindexReport
	last string
}

func (t *txn) reindex(ctx context.Context, filter store.DocumentFilter, dryRun bool) (batch reindexed, err error) {
	docs, err := t.Documents().List(ctx, filter, store.LockEdit)
	linesOf := linesByDocument(unlessFailed(&err, func() ([]store.Line, error) { return t.Lines().List(ctx, idsOf(docs)) }))
	for _, doc := range docs {
		stale := slices.DeleteFunc(linesOf[doc.ID], func(l store.Line) bool { return l.Indexed == t.signatures[doc.Collection] })
		batch.last, batch.Documents = doc.ID, batch.Documents+min(len(stale), 1)
		for _, stored := range stale {
			if err == nil && !dryRun {
				err = t.indexAnew(ctx, lineAddress(doc, stored))
			}
		}
	}
	for _, c := range t.claims {
		if err == nil {
			err = t.checkClaim(ctx, c)
		}
		if taken, ok := errors.AsType[FieldError](err); ok {
			batch.Duplicates, err = append(batch.Duplicates, taken), nil
		}
	}
	t.claims = nil
	return batch, err
}

// indexAnew indexes a line as if for the first time, so that it claims all its unique values.
func (t *txn) indexAnew(ctx context.Context, at store.Address) error {
	l, err := t.lineAt(ctx, t.placeOf(at), store.LockNone)
	if err != nil {
		return err
	}
	l.indexed = indexed{}
	return inTurn(func() error { return t.Index().Delete(ctx, []int64{l.ID}) }, func() error { return t.storeIndexed(ctx, l) })
}

// storeIndexed stores a line with its index rows.
func (t *txn) storeIndexed(ctx context.Context, l *line) error {
	if err := t.index(ctx, l); err != nil {
		return err
	}
	return t.Lines().Update(ctx, l.Line)
}
