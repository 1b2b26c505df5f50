// Package edit changes a line's draft: it creates, saves, autosaves, restores and discards. It
// alone adds versions, so merges, releases and assembling come here for theirs.
//
// It writes versions and their blobs, and commits their line. save.go lists, in order, what every
// other feature does on a save.
package edit

import (
	"context"
	"encoding/json"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/policy"
	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/anchor"
)

// Edit is content on its way to becoming a version.
type Edit struct {
	Kind    string
	Content history.Content
	Schema  int
	line.Details
	Anchors anchor.Change

	Parent  int  // if that is not the draft
	OfUnits bool // it was assembled from them, and has been through BeforeSave

	base     line.Base
	discards bool        // it takes back a branch's change, and needs a version to say so
	merged   bool        // it is a save that was merged with changes since its base
	first    bool        // it is the first version of a fork
	plan     anchor.Plan // what comes of Anchors
}

// Options are what the host may say of the version that a save makes.
type Options struct {
	line.Details
	References []policy.Reference
	Files      []anchor.File
}

// New returns the edit for the host's content. It does the work that needs no lock.
func New(engine *line.Engine, ref address.Ref, kind string, value any, o Options) (Edit, error) {
	p, err := engine.Resolve(ref)
	if err != nil {
		return Edit{}, err
	}
	if kind == line.KindAutosave && p.Policy.Versioning != policy.WithDrafts {
		return Edit{}, fault.Errorf(fault.ErrInvalid, "the collection has no drafts, so an autosave would go live; use Save")
	}
	e := Edit{Kind: kind, Schema: p.Policy.Schema, Details: o.Details, Anchors: anchor.Change{References: o.References}}
	if e.Anchors.Uploads, err = anchor.NewUploads(o.Files); err != nil {
		return Edit{}, err
	}
	e.Content, err = p.Normalize(value)
	return e, err
}

// From returns an edit that copies a whole.
func From(kind string, w line.Whole) Edit {
	return Edit{Kind: kind, Content: w.Content, Schema: w.Schema, Details: line.Details{Source: w.Source}, Anchors: anchor.Change{Origin: &w.Carried}}
}

// Draft is what an editor sees of a line.
type Draft struct {
	Line     *line.Line
	Schema   int
	Content  json.RawMessage
	Dangling []policy.Reference
}

// Draft returns that of the line which the edit has been applied to.
func (e *Edit) Draft(t *line.Txn, l *line.Line) Draft {
	return Draft{l, e.Schema, t.History().HandOver(e.Content), e.plan.Dangling}
}

// Get returns a line's draft, upgraded.
func Get(ctx context.Context, t *line.Txn, ref address.Ref) (Draft, error) {
	l, err := t.Find(ctx, ref, line.ActionReadDraft)
	if err != nil {
		return Draft{}, err
	}
	return draftOf(ctx, t, l)
}

func draftOf(ctx context.Context, t *line.Txn, l *line.Line) (Draft, error) {
	c, err := t.Content(ctx, l.DraftVersion)
	if err != nil {
		return Draft{}, err
	}
	c, schema, err := t.Upgrade(ctx, l.At, c, l.DraftVersion.Schema)
	if err != nil {
		return Draft{}, err
	}
	return Draft{Line: l, Schema: schema, Content: t.History().HandOver(c)}, nil
}
