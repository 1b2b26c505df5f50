package review

import (
	"context"
	"slices"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// This file holds what a collection with RequireReview refuses.

var (
	errOutdated = fault.Mark(fault.ErrConflict, fault.Errorf(fault.ErrForbidden,
		"main has changed, so the release would differ from what was approved; update the branch, and have it approved again"))
	errUnassembled = fault.Mark(fault.ErrConflict, fault.Errorf(fault.ErrForbidden,
		"its source, keys or units have changed, so the release would differ from what was approved; update the branch, assemble it again, and have it approved again"))
)

// CheckApproved refuses to release a branch whose approval does not hold.
func CheckApproved(ctx context.Context, t *line.Txn, b store.Branch) error {
	status, err := StatusOf(ctx, t, b)
	if err != nil || status.Approved {
		return err
	}
	why, outdated := "it has none", false
	for _, r := range status.Reviews {
		if r.Holds && r.Decision == ChangesRequested {
			return fault.Errorf(fault.ErrForbidden, "it needs an approval, and %s has requested changes", r.Reviewer)
		} else if r.Decision == Approved && ChangesOf(r.Seen) == ChangesOf(status.Token) && r.Seen != status.Token {
			outdated = true
		} else if r.Decision == Approved {
			why = "it has changed since " + r.Reviewer + " approved it"
		}
	}
	if outdated {
		return errOutdated
	}
	return fault.Errorf(fault.ErrForbidden, "it needs an approval, and %s; request a review", why)
}

// CheckAsApproved refuses to publish something else than a line on a branch has. The release
// would publish files and references out, and content that is, or is not, the line's.
func CheckAsApproved(ctx context.Context, t *line.Txn, l *line.Line, sameContent bool, out line.Carried) error {
	approved, err := t.CarriedBy(ctx, l, l.DraftVersion)
	if err != nil || (sameContent && approved.Same(out)) {
		return err
	}
	if l.Work == store.WorkSaves {
		return errOutdated
	}
	// No assembly brings the files of the live version to the branch, and readers have those anyway.
	live, err := t.CarriedBy(ctx, l.Main, store.Version{Number: l.Main.Live})
	if err != nil {
		return err
	}
	out.Attachments = slices.DeleteFunc(slices.Clone(out.Attachments), func(a store.Attachment) bool {
		same := func(b store.Attachment) bool { return line.AttachmentIdentity(a) == line.AttachmentIdentity(b) }
		return slices.ContainsFunc(live.Attachments, same) && !slices.ContainsFunc(approved.Attachments, same)
	})
	if sameContent && approved.Same(out) {
		return nil
	}
	return errUnassembled
}

// AwaitsFirst reports whether a line on a branch is needed there, changed or
// not, because it has no other way to go live.
func AwaitsFirst(l *line.Line) bool {
	return l.Main != nil && l.At.Policy.RequireReview && l.Main.Live == 0
}

// CheckDirect refuses to change what is live at a place without a review, where that needs one.
func CheckDirect(p line.Place) error {
	if !p.Policy.RequireReview || p.Branch != "" {
		return nil
	}
	return fault.Errorf(fault.ErrForbidden, "the collection requires review, so what is published changes only by releasing an approved branch, "+
		"and leaves by that or by archiving")
}

// CheckEditable is CheckDirect for an edit, which is free until the line has been published.
func CheckEditable(l *line.Line) error {
	if l.Published == 0 {
		return nil
	}
	return CheckDirect(l.At)
}
