package line

import (
	"context"
	"fmt"
	"slices"

	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/store"
)

// Whole is all that a version hands on to one that is made from it: its content, files and
// references together.
type Whole struct {
	Content history.Content
	Schema  int
	Source  Source
	Carried Carried
}

// Whole returns that of a stored version, with its content upgraded.
func (t *Txn) Whole(ctx context.Context, l *Line, v store.Version) (Whole, error) {
	w, err := t.StoredWhole(ctx, l, v)
	if err != nil {
		return w, err
	}
	w.Content, w.Schema, err = t.Upgrade(ctx, l.At, w.Content, v.Schema)
	return w, err
}

// StoredWhole is Whole without the upgrade.
func (t *Txn) StoredWhole(ctx context.Context, l *Line, v store.Version) (w Whole, err error) {
	d, err := DetailsOf(v)
	if err != nil {
		return w, err
	}
	w.Source, w.Schema = d.Source, v.Schema
	if w.Carried, err = t.CarriedBy(ctx, l, v); err != nil {
		return w, err
	}
	w.Content, err = t.Content(ctx, v)
	return w, err
}

// Carried is a version's files and references.
type Carried struct {
	Attachments []store.Attachment
	References  []store.Outgoing
}

// CarriedBy returns those of a version. A line that never had any costs nothing here.
func (t *Txn) CarriedBy(ctx context.Context, l *Line, v store.Version) (c Carried, err error) {
	if v.Number == 0 || !l.Owner(v.Number).Anchored {
		return c, nil
	}
	if c.Attachments, err = t.Attachments().List(ctx, store.AnchorFilter{Scope: l.Scope(v.Number)}); err != nil {
		return c, err
	}
	c.References, err = t.LockTargets(ctx, l.Scope(v.Number))
	return c, err
}

// LockTargets returns a version's references as they are once their targets can no
// longer be deleted or unpublished.
func (t *Txn) LockTargets(ctx context.Context, version store.Scope) ([]store.Outgoing, error) {
	found, err := t.References().From(ctx, version)
	if err != nil || len(found) == 0 || t.Mode != store.ModeWrite {
		return found, err
	}
	targets := make([]string, len(found))
	for i, r := range found {
		targets[i] = r.To.Document
	}
	if _, err := t.DocumentsByID(ctx, targets, store.LockShared); err != nil {
		return nil, err
	}
	return t.References().From(ctx, version)
}

// AttachmentIdentity is the same for the same file, whoever added it and wherever.
func AttachmentIdentity(a store.Attachment) string {
	return fmt.Sprintf("%x %q %q %q", a.Checksum, a.Kind, a.MediaType, a.Metadata)
}

// ReferenceIdentity is the same for references of one kind to one target.
func ReferenceIdentity(r store.Outgoing) string {
	return fmt.Sprintf("%q %q %q %q %q %d", r.Kind, r.To.Document, r.To.Collection, r.To.Key, r.To.Locale, r.To.Version)
}

// Identities describes what is carried, in sorted order.
func (c Carried) Identities() []string {
	var all []string
	for _, a := range c.Attachments {
		all = append(all, AttachmentIdentity(a))
	}
	for _, r := range c.References {
		all = append(all, ReferenceIdentity(r))
	}
	slices.Sort(all)
	return all
}

// Same reports whether both carry the same, in whatever order.
func (c Carried) Same(other Carried) bool { return slices.Equal(c.Identities(), other.Identities()) }
