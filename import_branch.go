package galley

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/galley/galley/store"
)

// This file imports branches, with their reviews, and notifications.

// checkFields checks strings that are IDs or names.
func checkFields(what string, fields ...string) (err error) {
	for _, field := range fields {
		err = cmp.Or(err, checkText("a field of the "+what, field, maxKeyBytes))
	}
	return err
}

func (t *txn) adoptBranch(ctx context.Context, e branchEntry) error {
	b := store.Branch{
		ID: e.ID, Name: e.Name, Owner: e.Owner, Description: e.Description, State: string(e.State),
		CreatedAt: instant(e.CreatedAt), ClosedAt: instant(e.ClosedAt),
	}
	if !isULID(b.ID) || !slices.Contains([]BranchState{BranchOpen, BranchReleased, BranchAbandoned}, e.State) {
		return failf(ErrInvalid, `a branch needs a ULID as its "id", and a "state" of open, released or abandoned`)
	}
	if err := checkBranch(b); err != nil {
		return err
	}
	if err := t.Branches().Insert(ctx, b); errors.Is(err, ErrExists) {
		stored, err := t.storedBranch(ctx, b.Name, store.LockNone)
		if err == nil && stored.ID != b.ID {
			err = failf(ErrExists, "the store has another branch named %q", b.Name)
		}
		return err
	} else if err != nil {
		return err
	}
	for i, r := range e.Reviews {
		err := cmp.Or(checkFields("review", r.Reviewer, r.RequestedBy, string(r.Decision), r.Seen),
			checkMessage("a review's message", r.Message), checkMessage("a review's comment", r.Comment))
		if err == nil {
			err = t.Reviews().Put(ctx, store.Review{
				Branch: b.Name, Seq: i + 1, Reviewer: r.Reviewer, RequestedBy: r.RequestedBy, RequestedAt: instant(r.RequestedAt), Message: r.Message,
				Decision: string(r.Decision), Comment: r.Comment, DecidedAt: instant(r.DecidedAt), Seen: r.Seen,
			})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// joinBranches ties an arriving document's lines to their branches, which must be there.
func (t *txn) joinBranches(ctx context.Context, d *dossier) error {
	known := map[string]store.Branch{}
	for _, h := range d.lines {
		if h.Branch == "" {
			continue
		}
		b, err := t.storedBranch(ctx, h.Branch, store.LockShared)
		if errors.Is(err, ErrNotFound) {
			return failf(ErrInvalid, "its branch %q is neither in the store nor earlier in the input", h.Branch)
		} else if err != nil {
			return err
		}
		h.Closed, known[b.Name] = checkOpen(b) != nil, b
	}
	in := &inspection{shared: t.shared, dossier: d}
	return cmp.Or(in.checkBranches(ctx, t, known), in.contradiction())
}

// adoptNotification leaves out one whose subject has been deleted since an earlier run.
func (t *txn) adoptNotification(ctx context.Context, e notificationEntry) error {
	n := store.Notification{
		ID: e.ID, Recipient: e.Recipient, Kind: string(e.Kind), Document: e.Document.ID, Actor: e.Actor, At: instant(e.At), Read: e.Read,
		Address: store.Address{Collection: e.Document.Collection, Key: e.Document.Key, Locale: e.Locale, Branch: e.Branch},
	}
	err := checkFields("notification", n.Recipient, n.Kind, n.Document, n.Collection, n.Key, n.Locale, n.Branch, n.Actor)
	if err == nil && !isULID(n.ID) {
		err = failf(ErrInvalid, `a notification needs a ULID as its "id"`)
	}
	if err == nil && n.Branch != "" {
		_, err = t.storedBranch(ctx, n.Branch, store.LockShared)
	}
	docs := unlessFailed(&err, func() (map[string]store.Document, error) {
		return t.documentsByID(ctx, []string{n.Document}, store.LockShared)
	})
	if err != nil || docs[n.Document].ID != n.Document {
		return ignore(err, ErrNotFound)
	}
	return t.Notifications().Insert(ctx, n)
}
