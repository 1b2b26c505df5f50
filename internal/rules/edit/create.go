package edit

import (
	"context"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/commit"
	"github.com/galley/galley/internal/rules/document"
	"github.com/galley/galley/store"
)

// Create starts a line with an edit as its first draft, and makes its document if need be.
func Create(ctx context.Context, t *line.Txn, ref address.Ref, e Edit, doc document.Options, aliases []string) (Draft, error) {
	l, err := startLine(ctx, t, ref, doc)
	if err != nil {
		return Draft{}, err
	}
	if l.Branch != "" && len(aliases) > 0 {
		return Draft{}, line.ErrOnBranch
	}
	if err := document.GiveAliases(ctx, t, l.Doc, aliases); err != nil {
		return Draft{}, err
	}
	if l.At.Policy.Catalog {
		return startCatalog(ctx, t, l, e)
	}
	return save(ctx, t, l, e)
}

// startLine returns an empty, locked line.
func startLine(ctx context.Context, t *line.Txn, ref address.Ref, o document.Options) (*line.Line, error) {
	p, err := t.Resolve(ref)
	if err != nil {
		return nil, err
	}
	if err := t.Enter(ctx, p, store.LockEdit); err != nil {
		return nil, err
	}
	if o.Parent.Branch == p.Branch {
		o.Parent.Branch = ""
	}
	doc, made, err := document.Start(ctx, t, p, o)
	if err != nil {
		return nil, err
	}
	l := &line.Line{Line: store.Line{Locale: p.Locale}, At: p}
	if !made || p.Branch != "" {
		if l, err = t.Load(ctx, p, store.LockEdit); err != nil {
			return nil, err
		}
	}
	if l.Draft != 0 {
		return nil, fault.Errorf(fault.ErrExists, "it exists already; save to it instead")
	}
	l.Document, l.Doc = doc.ID, doc
	return l, t.Insert(ctx, l)
}

// startCatalog gives a catalog its placeholder. Its strings are units.
func startCatalog(ctx context.Context, t *line.Txn, l *line.Line, e Edit) (Draft, error) {
	if string(e.Content.Bytes) != "{}" || e.Generation != nil || len(e.Metadata)+len(e.Anchors.References)+len(e.Anchors.Uploads) > 0 {
		return Draft{}, fault.Errorf(fault.ErrInvalid, "a catalog starts empty, with at most a message; add its strings with package catalog")
	}
	first := From(line.KindSave, line.Whole{Content: e.Content, Schema: e.Schema})
	first.Message = e.Message
	if err := AddPlaceholder(ctx, t, l, first); err != nil {
		return Draft{}, err
	}
	if err := l.At.CheckEnabled(); err != nil {
		return Draft{}, err
	}
	if err := commit.Line(ctx, t, l); err != nil {
		return Draft{}, err
	}
	return first.Draft(t, l), nil
}

// AddPlaceholder starts a line whose working state is units. It always has a version, so that
// everything else can treat it as any other. This first one cannot be published.
func AddPlaceholder(ctx context.Context, t *line.Txn, l *line.Line, e Edit) error {
	if !l.Unforked { // which is stored when it forks, after the hooks
		if err := t.Insert(ctx, l); err != nil {
			return err
		}
	}
	l.Work, e.Placeholder = store.WorkUnits, true
	return Add(ctx, t, l, e)
}
