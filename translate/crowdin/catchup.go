package crowdin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/retry"
)

// CatchUpReport says what a catch-up did.
type CatchUpReport struct {
	Downloads []DownloadReport
	// Skipped says which translations have no place here, such as those of a deleted document or a
	// locale that is not enabled.
	Skipped []error
}

// CatchUp downloads each uploaded document in each language that has translations, as [Options.Actor].
// Crowdin sends an event once, and only for a complete file, so call this now and then. It goes on past
// a document that fails, and returns those errors joined.
func (c *Client) CatchUp(ctx context.Context, opts *DownloadOptions) (report CatchUpReport, err error) {
	o := *cmp.Or(opts, new(DownloadOptions))
	ctx = galley.WithActor(ctx, c.actor)
	files, err := c.files(ctx, namePrefix)
	if err != nil {
		return report, retry.Redact(fmt.Errorf("crowdin: catch up: %w", err), c.token())
	}
	var failures []error
	done := map[[2]string]bool{} // names with language ids
	for _, f := range files {
		ref, ours := refOf(f.Name)
		if !ours {
			continue
		}
		languages, err := c.started(ctx, f, o.ApprovedOnly)
		failures = append(failures, c.failed(err, "get the progress of", ref))
		for _, language := range languages {
			if done[[2]string{f.Name, language}] || ctx.Err() != nil {
				continue
			}
			done[[2]string{f.Name, language}] = true
			switch r, err := c.downloadLanguage(ctx, ref, language, o); {
			case err == nil:
				report.Downloads = append(report.Downloads, r)
			case hasNoPlace(err):
				report.Skipped = append(report.Skipped, err)
			default:
				failures = append(failures, err)
			}
		}
		if ctx.Err() != nil {
			return report, errors.Join(append(failures, ctx.Err())...)
		}
	}
	return report, errors.Join(failures...)
}

// started returns the ids of the languages in which a file has work.
func (c *Client) started(ctx context.Context, f file, approved bool) (ids []string, err error) {
	type progress struct {
		LanguageID                            string
		TranslationProgress, ApprovalProgress int
		// A percentage is 0 for a few strings of many.
		Phrases struct{ Translated, Approved int }
	}
	all, err := list[progress](ctx, c, c.inProject("/files/%d/languages/progress", f.ID), nil)
	for _, p := range all {
		if p.ApprovalProgress+p.Phrases.Approved > 0 || (!approved && p.TranslationProgress+p.Phrases.Translated > 0) {
			ids = append(ids, p.LanguageID)
		}
	}
	slices.Sort(ids)
	return ids, err
}

func (c *Client) downloadLanguage(ctx context.Context, ref galley.Ref, id string, o DownloadOptions) (_ DownloadReport, err error) {
	if ref.Locale, err = c.localeOf(id); err != nil {
		return DownloadReport{Ref: ref}, c.failed(err, "download", ref)
	}
	return c.Download(ctx, ref, &o)
}

// hasNoPlace reports whether a download was refused here, in a way that trying again does not mend.
func hasNoPlace(err error) bool {
	return errors.Is(err, galley.ErrNotFound) || errors.Is(err, galley.ErrInvalid)
}
