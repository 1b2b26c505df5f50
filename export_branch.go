package galley

import (
	"context"

	"github.com/galley/galley/store"
)

// This file exports branches, with their reviews, and notifications.

func (x *exporter) allBranches(ctx context.Context) error {
	for filter := (store.BranchFilter{Limit: batchSize}); len(x.Refs) == 0; {
		branches, err := x.Branches().List(ctx, filter)
		if err != nil || len(branches) == 0 {
			return err
		}
		if err := each(ctx, branches, x.branch); err != nil {
			return err
		}
		filter.After = lastOf(branches).Name
	}
	return nil
}

// branchesOf writes the branches that a chosen document needs before it.
func (x *exporter) branchesOf(ctx context.Context, d *dossier) error {
	return each(ctx, d.lines, func(ctx context.Context, h *history) error {
		if len(x.Refs) == 0 || h.Branch == "" || x.branches[h.Branch] {
			return nil
		}
		x.branches[h.Branch] = true
		b, err := x.storedBranch(ctx, h.Branch, store.LockNone)
		if err != nil {
			return err
		}
		return x.branch(ctx, b)
	})
}

func (x *exporter) branch(ctx context.Context, b store.Branch) error {
	reviews, err := x.Reviews().List(ctx, b.Name)
	if err != nil {
		return err
	}
	return x.put(entry{Branch: &branchEntry{
		b.ID, b.Name, b.Owner, b.Description, BranchState(b.State), b.CreatedAt, b.ClosedAt,
		pluck(reviews, func(r store.Review) reviewEntry {
			return reviewEntry{r.Reviewer, r.RequestedBy, r.RequestedAt, r.Message, Decision(r.Decision), r.Comment, r.DecidedAt, r.Seen}
		}),
	}})
}

func (x *exporter) notifications(ctx context.Context) error {
	for after := int64(0); ; {
		found, err := x.Notifications().List(ctx, store.NotificationFilter{Documents: x.chosen}, after, true, maxPageSize)
		if err != nil || len(found) == 0 {
			return err
		}
		err = each(ctx, found, func(_ context.Context, n store.Notification) error {
			return x.put(entry{Notification: &notificationEntry{
				n.ID, n.Recipient, NotificationKind(n.Kind), nameEntry{n.Document, n.Collection, n.Key}, n.Locale, n.Branch, n.Actor, n.At, n.Read,
			}})
		})
		if after = lastOf(found).Seq; err != nil {
			return err
		}
	}
}
