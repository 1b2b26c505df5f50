package crowdin

import (
	"bytes"
	"cmp"
	"context"
	"slices"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/translate"
	"github.com/galley/galley/xliff"
)

// DownloadOptions are the options of [Client.Download] and [Client.CatchUp].
type DownloadOptions struct {
	// ApprovedOnly leaves out the translations that would become drafts.
	ApprovedOnly bool
	// Overwrite lets approved translations replace local work.
	Overwrite bool
}

// DownloadReport says what a download made of each translation.
type DownloadReport struct {
	Ref galley.Ref
	// Approved covers what becomes reviewed, and Drafts the rest.
	Approved, Drafts translate.ImportReport
}

// Count returns how many translations of either kind had an outcome.
func (r DownloadReport) Count(outcome translate.Outcome) int {
	return r.Approved.Count(outcome) + r.Drafts.Count(outcome)
}

// Download imports what Crowdin has for the ref's locale, as [Options.Actor]: approved translations as
// reviewed, and others as drafts. They replace stale and machine texts and Crowdin's earlier ones. A
// fresh text that anyone else wrote or confirmed is reported as [translate.OutcomeKept]. Nothing is
// published, and a second download changes nothing.
//
// It gives [galley.ErrNotFound] for a document that was never uploaded.
func (c *Client) Download(ctx context.Context, ref galley.Ref, opts *DownloadOptions) (DownloadReport, error) {
	d := &download{Client: c, DownloadOptions: *cmp.Or(opts, new(DownloadOptions)), report: DownloadReport{Ref: ref}}
	err := d.run(ctx)
	return d.report, c.failed(err, "download", ref)
}

type download struct {
	*Client
	DownloadOptions
	report   DownloadReport
	language string
	versions []file
	// open holds the present source texts that have no translation from Crowdin yet, by key.
	open map[string]string
	seen map[[2]string]bool // keys with their source texts
}

func (d *download) run(ctx context.Context) error {
	ref := d.report.Ref
	if ref.Locale == "" {
		return invalid("the ref names no locale")
	}
	// One at a time, or an older export could be imported after a newer one.
	if err := d.transfers.take(ctx); err != nil {
		return err
	}
	defer d.transfers.release()
	from, err := d.prepare(ctx)
	if err != nil {
		return err
	}
	approved, err := d.collect(ctx, true)
	var drafts []xliff.Unit
	if err == nil && !d.ApprovedOnly && len(d.open) > 0 {
		drafts, err = d.collect(ctx, false)
	}
	if err != nil {
		return err
	}
	take := func(units []xliff.Unit, o translate.ImportOptions) (translate.ImportReport, error) {
		if len(units) == 0 {
			return translate.ImportReport{}, nil
		}
		content, err := encode(from, ref.Locale, xliff.File{ID: "crowdin", Units: units})
		if err != nil {
			return translate.ImportReport{}, err
		}
		o.KeepOthers = true // a translation may be older than the file that it comes in
		return d.tr.Import(galley.WithActor(ctx, d.actor), ref, bytes.NewReader(content), &o)
	}
	if d.report.Approved, err = take(approved, translate.ImportOptions{Overwrite: d.Overwrite}); err == nil {
		d.report.Drafts, err = take(drafts, translate.ImportOptions{Unreviewed: true})
	}
	return err
}

// prepare finds the document on both sides, and returns its source locale.
func (d *download) prepare(ctx context.Context) (from string, err error) {
	t, err := d.tr.Get(ctx, d.report.Ref)
	if err != nil {
		return "", err
	}
	source, err := d.tr.Get(ctx, galley.Ref{Collection: t.Ref.Collection, Key: t.Ref.Key, Branch: t.Ref.Branch})
	if err != nil {
		return "", err
	}
	if source.Ref == t.Ref {
		return "", invalid("%s is the source locale", t.Ref.Locale)
	}
	d.open, d.seen = map[string]string{}, map[[2]string]bool{}
	for _, u := range t.Units {
		d.open[u.Key] = u.Source
	}
	if d.language, err = d.languageID(t.Ref.Locale); err != nil {
		return "", err
	}
	name, err := fileName(t.Ref)
	if err != nil {
		return "", err
	}
	if d.versions, err = d.Client.versions(ctx, name); err == nil && len(d.versions) == 0 {
		err = fault.Errorf(galley.ErrNotFound, "Crowdin has no file %s; upload it first", name)
	}
	return source.Ref.Locale, err
}

// collect returns the translations that have not been collected yet. An older branch only fills the
// gaps of the newer, so the result is the same whichever of them an event was about.
func (d *download) collect(ctx context.Context, approved bool) (taken []xliff.Unit, err error) {
	for i := 0; i < len(d.versions) && len(d.open) > 0; i++ {
		units, err := d.translations(ctx, d.versions[i], d.language, approved)
		if err != nil {
			return nil, err
		}
		units = slices.DeleteFunc(units, func(u xliff.Unit) bool {
			return d.seen[[2]string{u.Key, u.Source}] || (i > 0 && d.open[u.Key] != u.Source)
		})
		var machine map[string]bool
		if !approved && len(units) > 0 {
			if machine, err = d.marks(ctx, d.versions[i]); err != nil {
				return nil, err
			}
		}
		for _, u := range units {
			if machine[mark(d.language, u)] {
				continue
			}
			if d.seen[[2]string{u.Key, u.Source}] = true; d.open[u.Key] == u.Source {
				delete(d.open, u.Key)
			}
			taken = append(taken, xliff.Unit{Key: u.Key, Source: u.Source, Target: u.Target, Partial: u.Partial})
		}
	}
	return taken, nil
}
