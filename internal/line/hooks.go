package line

import (
	"context"
	"errors"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/policy"
	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/store"
)

// This file calls a collection's hooks.

// hook calls the host's code, which may read inside this transaction. It may not
// write: the operation in progress has already read what it will overwrite.
func (t *Txn) hook(ctx context.Context, call func(context.Context) error) error {
	t.hooks++
	defer func() { t.hooks-- }()
	return call(t.Carry(ctx))
}

// Interrupted tells a hook that could not finish from one that refuses.
func Interrupted(ctx context.Context, err error) bool {
	return errors.Is(err, store.ErrRetry) || (ctx.Err() != nil && errors.Is(err, ctx.Err()))
}

func refusal(ctx context.Context, err error) error {
	if err == nil || Interrupted(ctx, err) {
		return err
	}
	return &fault.ValidationError{Cause: err}
}

func (e *Engine) candidate(p Place, c history.Content, autosave bool) policy.Candidate {
	return policy.Candidate{Ref: e.RefOf(p.Address), Content: c.Copy(), Autosave: autosave}
}

// rewrite returns what a hook makes of c, which is c if the hook returns nil.
func (t *Txn) rewrite(ctx context.Context, p Place, c history.Content, autosave bool,
	call func(context.Context, policy.Candidate) (any, error),
) (history.Content, error) {
	var replacement any
	err := t.hook(ctx, func(ctx context.Context) (err error) {
		replacement, err = call(ctx, t.candidate(p, c, autosave))
		return refusal(ctx, err)
	})
	if err != nil || replacement == nil {
		return c, err
	}
	return p.Normalize(replacement)
}

// BeforeSave returns the content to store in place of c.
func (t *Txn) BeforeSave(ctx context.Context, p Place, c history.Content, autosave bool) (history.Content, error) {
	if p.Policy.BeforeSave == nil {
		return c, nil
	}
	return t.rewrite(ctx, p, c, autosave, p.Policy.BeforeSave)
}

// Validate gathers the complaints of all the hooks that are set.
func (t *Txn) Validate(ctx context.Context, p Place, c history.Content, autosave bool, hooks ...policy.Validator) error {
	var errs []error
	for _, call := range hooks {
		if call != nil {
			errs = append(errs, t.hook(ctx, func(ctx context.Context) error { return call(ctx, t.candidate(p, c, autosave)) }))
		}
	}
	return refusal(ctx, errors.Join(errs...))
}

// FindReferences returns the references that the collection's hook, if it has one, finds in content.
func (t *Txn) FindReferences(ctx context.Context, p Place, c history.Content, autosave bool) (found []policy.Reference, err error) {
	if p.Policy.References == nil {
		return nil, nil
	}
	err = t.hook(ctx, func(ctx context.Context) (err error) {
		found, err = p.Policy.References(ctx, t.candidate(p, c, autosave))
		return refusal(ctx, err)
	})
	return found, err
}

// Upgrade returns content of a stored schema in the collection's present one,
// and the schema that it has then.
func (t *Txn) Upgrade(ctx context.Context, p Place, c history.Content, schema int) (history.Content, int, error) {
	if schema >= p.Policy.Schema || p.Policy.Upgrade == nil {
		return c, schema, nil
	}
	c, err := t.rewrite(ctx, p, c, false, func(ctx context.Context, c policy.Candidate) (any, error) {
		return p.Policy.Upgrade(ctx, c, schema)
	})
	if err != nil {
		return c, schema, fault.Errorf(fault.ErrInvalid, "upgrade from schema %d: %w", schema, err)
	}
	return c, p.Policy.Schema, nil
}
