package listing

import (
	"cmp"
	"context"
	"encoding/json"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// Item is one line as a query's view sees it. For readers, it says nothing of any draft.
type Item struct {
	// Line has the version that was seen as its draft.
	Line *line.Line
	// Main is the line that has its publications.
	Main    store.Line
	Content json.RawMessage
}

// addressOf is that of a line as the view sees it.
func (p plan) addressOf(h store.Head) store.Address {
	at := address.OfLine(h.Document, h.Line)
	at.Branch = p.Branch
	return at
}

// items converts lines that a view has found, with at most three more queries.
func (p plan) items(ctx context.Context, t *line.Txn, heads []store.Head) ([]Item, error) {
	wholes, err := p.hotBlobs(ctx, t, heads)
	if err != nil {
		return nil, err
	}
	mains, err := p.mains(ctx, t, heads)
	if err != nil {
		return nil, err
	}
	items := make([]Item, len(heads))
	for i, h := range heads {
		l := line.New(t.PlaceOf(p.addressOf(h)), h)
		items[i] = Item{Line: l, Main: l.Line}
		switch {
		case p.forReaders():
			l.Draft, l.Token, l.EditedAt, l.Work = l.Live, "", l.PublishedAt, store.WorkSaves
		case l.Branch != "":
			items[i].Main, l.Main = mains[l.Document], &line.Line{Line: mains[l.Document]}
		case p.Branch != "" && l.Live != 0:
			l.Draft, l.Token = l.Live, cmp.Or(l.LiveToken, l.Token)
		}
		if p.withoutContent {
			continue
		}
		c, err := t.History().Load(ctx, h.Version.Line, h.Version.Body, wholes[l.ID])
		if err != nil {
			return nil, fault.About(t.RefOf(l.At.Address), err)
		}
		items[i].Content = t.History().HandOver(c)
	}
	return items, nil
}

// mains returns, for a view of a branch, each document's line on main.
func (p plan) mains(ctx context.Context, t *line.Txn, heads []store.Head) (map[string]store.Line, error) {
	if p.Branch == "" {
		return nil, nil
	}
	lines, err := t.Lines().List(ctx, line.DocumentsOf(heads))
	if err != nil {
		return nil, err
	}
	mains := map[string]store.Line{}
	for _, l := range lines {
		if l.Branch == "" && l.Locale == p.Locale {
			mains[l.Document] = l
		}
	}
	return mains, nil
}

// hotBlobs fetches the content that the cache lacks, by line.
func (p plan) hotBlobs(ctx context.Context, t *line.Txn, heads []store.Head) (map[int64]store.Blob, error) {
	wanted, wholes := map[bool][]int64{}, map[int64]store.Blob{}
	for _, h := range heads {
		if live := h.Version.Number == h.Line.Live; !p.withoutContent && !t.History().Cached(h.Version.Checksum) {
			wanted[live] = append(wanted[live], h.Line.ID)
		}
	}
	for live, lines := range wanted {
		blobs, err := t.Blobs().Hot(ctx, lines, live)
		if err != nil {
			return nil, err
		}
		for _, b := range blobs {
			wholes[b.Line] = b
		}
	}
	return wholes, nil
}
