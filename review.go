package galley

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"time"

	"github.com/galley/galley/internal/base/token"
	"github.com/galley/galley/store"
)

const maxReviewers = 100

// Decision is a reviewer's answer.
type Decision string

// The decisions. A review that has none yet is pending.
const (
	DecisionApproved         Decision = "approved"
	DecisionChangesRequested Decision = "changes-requested"
)

// Review is a request to one reviewer, with the answer once there is one.
type Review struct {
	Reviewer    string
	RequestedBy string
	RequestedAt time.Time
	Message     string

	Decision  Decision // empty while it is pending
	Comment   string
	DecidedAt time.Time
	// Holds says that the decision counts: it is that reviewer's last, and the branch
	// has not changed since.
	Holds bool
}

// ReviewStatus is where the review of a branch stands.
type ReviewStatus struct {
	// Token names the branch's changes as they are now. Show them with it, and pass it
	// back with the decision.
	Token Token
	// Approved says that an approval holds, and no request for changes does.
	Approved bool
	Reviews  []Review // oldest first
}

// ReviewRepo has branches reviewed.
type ReviewRepo struct{ s *Store }

// Reviews returns the store's reviews.
func (s *Store) Reviews() ReviewRepo { return ReviewRepo{s} }

// Status returns where the review of a branch stands.
func (r ReviewRepo) Status(ctx context.Context, branch string) (ReviewStatus, error) {
	return view(ctx, r.s, "get the review of", Ref{Branch: branch}, func(t *txn) (ReviewStatus, error) {
		b, err := t.branch(ctx, branch, ActionReadDraft, store.LockNone)
		if err != nil {
			return ReviewStatus{}, err
		}
		return t.reviewStatus(ctx, b)
	})
}

// ReviewOptions are the options of [ReviewRepo.Request].
type ReviewOptions struct {
	Message string // to the reviewers, up to 2,000 characters
}

// Request asks up to 100 actors to review a branch, and notifies them. One who has
// been asked and has not answered is left alone. Earlier decisions stand.
func (r ReviewRepo) Request(ctx context.Context, branch string, reviewers []string, opts *ReviewOptions) (ReviewStatus, error) {
	o := orZero(opts)
	return write(ctx, r.s, "request a review of", Ref{Branch: branch}, func(t *txn) (ReviewStatus, error) {
		err := cmp.Or(checkReviewers(reviewers), checkMessage("the message", o.Message))
		b := unlessFailed(&err, func() (store.Branch, error) { return t.openBranch(ctx, branch, ActionBranch) })
		reviews := unlessFailed(&err, func() ([]store.Review, error) { return t.Reviews().List(ctx, branch) })
		if err != nil {
			return ReviewStatus{}, err
		}
		var asked []string
		for _, reviewer := range reviewers {
			if last, found := lastReview(reviews, reviewer); found && last.Decision == "" {
				continue
			}
			review := store.Review{
				Branch: branch, Seq: lastOf(reviews).Seq + 1, Reviewer: reviewer,
				RequestedBy: ActorFrom(ctx).ID, RequestedAt: t.time(), Message: o.Message,
			}
			if err := t.Reviews().Put(ctx, review); err != nil {
				return ReviewStatus{}, err
			}
			reviews, asked = append(reviews, review), append(asked, reviewer)
		}
		if len(asked) > 0 {
			err = t.tell(ctx, branch, EventReviewRequested, NotificationReviewRequested, asked)
		}
		return unlessFailed(&err, func() (ReviewStatus, error) { return t.reviewStatus(ctx, b) }), err
	})
}

func checkReviewers(reviewers []string) (err error) {
	switch {
	case len(reviewers) == 0:
		return failf(ErrInvalid, "a review needs a reviewer")
	case len(reviewers) > maxReviewers:
		return &LimitError{"the request", maxReviewers, "reviewers"}
	}
	for _, reviewer := range reviewers {
		err = cmp.Or(err, checkName("a reviewer's ID", reviewer, maxKeyBytes))
	}
	return err
}

func lastReview(reviews []store.Review, reviewer string) (store.Review, bool) {
	theirs := group(reviews, func(r store.Review) string { return r.Reviewer })[reviewer]
	return lastOf(theirs), len(theirs) > 0
}

// tell logs an event about a branch, and notifies those concerned.
func (t *txn) tell(ctx context.Context, branch string, event EventKind, kind NotificationKind, recipients []string) error {
	if err := t.logBranch(ctx, branch, event, ""); err != nil {
		return err
	}
	return t.notify(ctx, store.Notification{Kind: string(kind), Address: store.Address{Branch: branch}}, recipients)
}

// Approve records that the actor approves a branch as it was when [ReviewStatus] gave
// seen. It gives [ErrConflict] if it has changed since, and [ErrForbidden] if the
// actor was not asked, or wrote some of it in a collection that does not allow that.
func (r ReviewRepo) Approve(ctx context.Context, branch string, seen Token, comment string) (ReviewStatus, error) {
	return r.decide(ctx, "approve", branch, seen, DecisionApproved, comment)
}

// RequestChanges is Approve's opposite. It keeps the branch from counting as approved
// until that changes, or the actor approves it after all.
func (r ReviewRepo) RequestChanges(ctx context.Context, branch string, seen Token, comment string) (ReviewStatus, error) {
	return r.decide(ctx, "request changes to", branch, seen, DecisionChangesRequested, comment)
}

func (r ReviewRepo) decide(ctx context.Context, verb, branch string, seen Token, decision Decision, comment string) (ReviewStatus, error) {
	return write(ctx, r.s, verb, Ref{Branch: branch}, func(t *txn) (ReviewStatus, error) {
		err := checkMessage("the comment", comment)
		b := unlessFailed(&err, func() (store.Branch, error) { return t.openBranch(ctx, branch, ActionReview) })
		reviews := unlessFailed(&err, func() ([]store.Review, error) { return t.Reviews().List(ctx, branch) })
		if err != nil {
			return ReviewStatus{}, err
		}
		review, asked := lastReview(reviews, ActorFrom(ctx).ID)
		if !asked {
			return ReviewStatus{}, failf(ErrForbidden, "%s was not asked to review it", who(ActorFrom(ctx).ID))
		}
		if err := t.admitDecision(ctx, b, seen, decision); err != nil {
			return ReviewStatus{}, err
		}
		if review.Decision != "" {
			review.Seq = lastOf(reviews).Seq + 1 // the earlier answer stays on record
		}
		review.Decision, review.Comment, review.DecidedAt, review.Seen = string(decision), comment, t.time(), string(seen)
		event, kind := EventApproved, NotificationReviewCompleted
		if decision == DecisionChangesRequested {
			event, kind = EventChangesRequested, NotificationChangesRequested
		}
		if err = t.Reviews().Put(ctx, review); err == nil {
			err = t.tell(ctx, branch, event, kind, []string{b.Owner, review.RequestedBy})
		}
		return unlessFailed(&err, func() (ReviewStatus, error) { return t.reviewStatus(ctx, b) }), err
	})
}

// admitDecision makes sure that the actor could see, and did, all that a branch has.
func (t *txn) admitDecision(ctx context.Context, b store.Branch, seen Token, decision Decision) error {
	heads, err := t.Lines().OnBranch(ctx, b.Name, 0, 0)
	if err != nil {
		return err
	}
	for _, h := range heads {
		l := newLine(t.placeOf(lineAddress(h.Document, h.Line)), h)
		if l.Draft == 0 {
			continue // it was taken off the branch, so there is nothing to see
		}
		if err := t.authorize(ctx, request{action: ActionReadDraft}, l.at.Address, l.doc); err != nil {
			return involved(err)
		}
		if decision != DecisionApproved || l.at.policy.AllowSelfApproval {
			continue
		}
		authors, err := t.authors(ctx, b, l)
		if err != nil {
			return err
		}
		if actor := ActorFrom(ctx).ID; slices.Contains(authors, actor) {
			return failf(ErrForbidden, "%s changed %s, and cannot approve their own work", actor, t.refOf(l.at.Address))
		}
	}
	now, err := t.branchToken(ctx, b, heads)
	switch {
	case err != nil || seen == now:
		return err
	case seen == Force || token.Review.Check(string(seen)) != nil:
		return failf(ErrInvalid, "a decision needs the Token of the review status that was shown")
	}
	return failf(ErrConflict, "it has changed since it was shown; look at it again")
}

// authors returns who had a hand in a line on a branch, or in the unpublished draft on
// main that it builds on.
func (t *txn) authors(ctx context.Context, b store.Branch, l *line) ([]string, error) {
	main, err := t.lineAt(ctx, l.at.onMain(), store.LockNone)
	filters := []store.VersionFilter{{Lines: []int64{l.ID}}}
	if l.Base > main.Published {
		filters = append(filters, store.VersionFilter{Lines: []int64{main.ID}, Min: main.Published + 1, Max: l.Base})
	}
	var authors []string
	for _, f := range filters {
		for _, v := range unlessFailed(&err, func() ([]store.ListedVersion, error) { return t.Versions().List(ctx, f) }) {
			authors = append(authors, v.Author)
		}
	}
	filter := l.events(versionlessEdits()...)
	filter.Since = b.CreatedAt
	for _, e := range unlessFailed(&err, func() ([]store.Event, error) { return t.Events().List(ctx, filter) }) {
		if e.Address == l.at.Address {
			authors = append(authors, e.Actor)
		}
	}
	if l.Base > main.Published {
		authors = append(authors, unlessFailed(&err, func() ([]string, error) { return t.savers(ctx, main, l.Base) })...)
	}
	return authors, err
}

// savers returns who saved main's unpublished versions up to a number, by their events. Those
// outlive a version that is pruned or deleted, as its text does in the next.
func (t *txn) savers(ctx context.Context, main *line, highest int) (actors []string, err error) {
	events, err := t.Events().List(ctx, main.events(
		string(EventCreated), string(EventSaved), string(EventAutosaved), string(EventRestored), string(EventMerged), string(EventUnitsEdited)))
	for _, e := range events {
		if e.Address != main.at.Address {
			continue
		}
		// Where nothing is live, a branch sees main's units as they are.
		if (e.Version > main.Published && e.Version <= highest) || (e.Kind == string(EventUnitsEdited) && main.Live == 0) {
			actors = append(actors, e.Actor)
		}
		if e.Kind == string(EventCreated) { // what came before went with the locale
			break
		}
	}
	return actors, err
}

// versionlessEdits are the kinds of event that make their actor an author, and leave no
// version to say so.
func versionlessEdits() []string {
	return []string{string(EventAttached), string(EventDetached), string(EventVersionDeleted), string(EventUnitsEdited)}
}

// voidDecisions is for a change to a draft on a branch that leaves its token alone.
// Without it, undoing the change would bring the decisions back.
func (t *txn) voidDecisions(ctx context.Context, l *line, version int) error {
	if l.Branch == "" || version != l.Draft {
		return nil
	}
	reviews, err := t.Reviews().List(ctx, l.Branch)
	if err != nil {
		return err
	}
	return each(ctx, reviews, func(ctx context.Context, r store.Review) error {
		if r.Seen == "" {
			return nil
		}
		r.Seen = ""
		return t.Reviews().Put(ctx, r)
	})
}

// branchToken changes with the content, attachments or references of any draft on a
// branch. It is built on the lines' tokens, so an identical save leaves it alone.
func (t *txn) branchToken(ctx context.Context, b store.Branch, heads []store.Head) (Token, error) {
	var parts []string
	for _, h := range heads {
		if h.Line.Draft == 0 { // it counts, or removing a later change would bring an approval back
			parts = append(parts, fmt.Sprintf("%q %q %d", h.Line.Document, h.Line.Locale, h.Line.LastVersion))
			continue
		}
		l := newLine(place{}, h)
		has, err := t.carriedBy(ctx, l, l.draft)
		if err != nil {
			return "", err
		}
		parts = append(parts, fmt.Sprintf("%q %q %q %x %q", l.Document, l.Locale, l.Token, l.draft.Checksum, has.identities()))
	}
	slices.Sort(parts)
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q", b.ID, parts))
	return Token(token.Review.Make(sum[:16])), nil
}

func (t *txn) reviewStatus(ctx context.Context, b store.Branch) (status ReviewStatus, err error) {
	heads, err := t.Lines().OnBranch(ctx, b.Name, 0, 0)
	status.Token = unlessFailed(&err, func() (Token, error) { return t.branchToken(ctx, b, heads) })
	reviews := unlessFailed(&err, func() ([]store.Review, error) { return t.Reviews().List(ctx, b.Name) })
	decided := group(reviews, func(r store.Review) bool { return r.Decision != "" })[true]
	holding := map[Decision]bool{}
	for _, r := range reviews {
		last, _ := lastReview(decided, r.Reviewer)
		review := Review{
			r.Reviewer, r.RequestedBy, r.RequestedAt, r.Message, Decision(r.Decision), r.Comment, r.DecidedAt,
			r == last && Token(r.Seen) == status.Token,
		}
		status.Reviews, holding[review.Decision] = append(status.Reviews, review), holding[review.Decision] || review.Holds
	}
	status.Approved = holding[DecisionApproved] && !holding[DecisionChangesRequested]
	return status, err
}
