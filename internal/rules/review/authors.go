package review

import (
	"context"
	"slices"

	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/lineage"
	"github.com/galley/galley/store"
)

// This file says who had a hand in a branch, from what its versions and lines have recorded.

// Participants returns the owner and the reviewers of a branch, and the authors of its changes.
func Participants(ctx context.Context, t *line.Txn, b store.Branch, changes []*line.Line) ([]string, error) {
	people := []string{b.Owner}
	for _, l := range changes {
		authors, err := authorsOf(ctx, t, l)
		if err != nil {
			return nil, err
		}
		people = append(people, authors...)
	}
	reviews, err := t.Reviews().List(ctx, b.Name)
	if err != nil {
		return nil, err
	}
	for _, r := range reviews {
		people = append(people, r.Reviewer, r.RequestedBy)
	}
	return people, nil
}

// authorsOf returns who had a hand in a line on a branch, or in the unpublished work on main that
// it builds on.
func authorsOf(ctx context.Context, t *line.Txn, l *line.Line) ([]string, error) {
	r, err := lineage.Read(ctx, t, l.ID)
	if err != nil {
		return nil, err
	}
	authors := slices.Concat(r.Authors, line.AuthorsOf(l, l.DraftVersion))
	// A version of format 1 names nobody but its own author.
	filters := []store.VersionFilter{{Lines: []int64{l.ID}}}
	if l.Base > l.Main.Published {
		filters = append(filters, store.VersionFilter{Lines: []int64{l.Main.ID}, Min: l.Main.Published + 1, Max: l.Base})
	}
	for _, f := range filters {
		versions, err := t.Versions().List(ctx, f)
		if err != nil {
			return nil, err
		}
		for _, v := range versions {
			authors = append(authors, v.Author)
		}
	}
	uploaders, err := uploadersOf(ctx, t, l)
	return append(authors, uploaders...), err
}

// uploadersOf returns who added the files of a line's draft that readers have not had.
func uploadersOf(ctx context.Context, t *line.Txn, l *line.Line) (authors []string, err error) {
	has, err := t.CarriedBy(ctx, l, l.DraftVersion)
	if err != nil || len(has.Attachments) == 0 {
		return nil, err
	}
	d, err := line.DetailsOf(l.DraftVersion)
	if err != nil {
		return nil, err
	}
	shown, err := t.CarriedBy(ctx, l.Main, store.Version{Number: l.Main.Published})
	if err != nil {
		return nil, err
	}
	for _, a := range has.Attachments {
		if !slices.Contains(d.Borrowed, a.ID) && !slices.ContainsFunc(shown.Attachments, func(b store.Attachment) bool { return b.ID == a.ID }) {
			authors = append(authors, a.Author)
		}
	}
	return authors, nil
}
