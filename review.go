package galley

import (
	"context"
	"time"

	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/review"
)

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
	// has not changed since, nor, for an approval, what its release would replace.
	Holds bool
}

// ReviewStatus is where the review of a branch stands.
type ReviewStatus struct {
	// Token names the branch's changes as they are now, and what they would replace. Show
	// them with it, and pass it back with the decision.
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
	status, err := view(ctx, r.s, "get the review of", Ref{Branch: branch}, func(t *line.Txn) (review.Status, error) {
		return review.Get(ctx, t, branch)
	})
	return reviewStatusOf(status), err
}

// ReviewOptions are the options of [ReviewRepo.Request].
type ReviewOptions struct {
	Message string // to the reviewers, up to 2,000 characters
}

// Request asks up to 100 actors to review a branch, and notifies them. One who has
// been asked and has not answered is left alone. Earlier decisions stand.
func (r ReviewRepo) Request(ctx context.Context, branch string, reviewers []string, opts *ReviewOptions) (ReviewStatus, error) {
	status, err := write(ctx, r.s, "request a review of", Ref{Branch: branch}, func(t *line.Txn) (review.Status, error) {
		return review.Request(ctx, t, branch, reviewers, orZero(opts).Message)
	})
	return reviewStatusOf(status), err
}

// Approve records that the actor approves a branch as it was when [ReviewStatus] gave
// seen. It gives [ErrConflict] if it has changed since, and [ErrForbidden] if the
// actor was not asked, or wrote some of it in a collection that does not allow that.
func (r ReviewRepo) Approve(ctx context.Context, branch string, seen Token, comment string) (ReviewStatus, error) {
	status, err := write(ctx, r.s, "approve", Ref{Branch: branch}, func(t *line.Txn) (review.Status, error) {
		return review.Decide(ctx, t, branch, baseOf(seen), review.Approved, comment)
	})
	return reviewStatusOf(status), err
}

// RequestChanges is Approve's opposite. It keeps the branch from counting as approved
// until that changes, or the actor approves it after all.
func (r ReviewRepo) RequestChanges(ctx context.Context, branch string, seen Token, comment string) (ReviewStatus, error) {
	status, err := write(ctx, r.s, "request changes to", Ref{Branch: branch}, func(t *line.Txn) (review.Status, error) {
		return review.Decide(ctx, t, branch, baseOf(seen), review.ChangesRequested, comment)
	})
	return reviewStatusOf(status), err
}

func reviewStatusOf(s review.Status) ReviewStatus {
	return ReviewStatus{Token(s.Token), s.Approved, convert(s.Reviews, func(r review.Review) Review {
		return Review{r.Reviewer, r.RequestedBy, r.RequestedAt, r.Message, Decision(r.Decision), r.Comment, r.DecidedAt, r.Holds}
	})}
}
