package galley

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/galley/galley/store"
)

// Candidate is content on its way into, or out of, a collection's hooks.
type Candidate struct {
	Ref      Ref
	Content  json.RawMessage
	Autosave bool
}

// Decode unmarshals the content into v.
func (c Candidate) Decode(v any) error { return decode(c.Content, v) }

// hook calls the host's code, which may read inside this transaction. It may not
// write: the operation in progress has already read what it will overwrite.
func (t *txn) hook(ctx context.Context, call func(context.Context) error) error {
	t.hooks++
	defer func() { t.hooks-- }()
	return call(t.carry(ctx))
}

// interrupted tells a hook that could not finish from one that refuses.
func interrupted(ctx context.Context, err error) bool {
	return errors.Is(err, store.ErrRetry) || (ctx.Err() != nil && errors.Is(err, ctx.Err()))
}

// rewrite returns what a hook makes of c, which is c if the hook returns nil.
func (t *txn) rewrite(ctx context.Context, p place, c content, autosave bool,
	call func(context.Context, Candidate) (any, error),
) (content, error) {
	var replacement any
	err := t.hook(ctx, func(ctx context.Context) (err error) {
		replacement, err = call(ctx, Candidate{t.refOf(p.Address), c.copy(), autosave})
		return refusal(ctx, err)
	})
	if err != nil || replacement == nil {
		return c, err
	}
	return p.policy.normalize(replacement)
}

// admit runs BeforeSave, then Validate, and returns the content to store.
func (t *txn) admit(ctx context.Context, p place, c content, autosave bool) (content, error) {
	if p.policy.BeforeSave != nil {
		var err error
		if c, err = t.rewrite(ctx, p, c, autosave, p.policy.BeforeSave); err != nil {
			return c, err
		}
	}
	return c, t.validate(ctx, p, c, autosave, p.policy.Validate)
}

// validate gathers the complaints of all the hooks that are set.
func (t *txn) validate(ctx context.Context, p place, c content, autosave bool,
	hooks ...func(context.Context, Candidate) error,
) error {
	var errs []error
	for _, call := range hooks {
		if call != nil {
			errs = append(errs, t.hook(ctx, func(ctx context.Context) error {
				return call(ctx, Candidate{t.refOf(p.Address), c.copy(), autosave})
			}))
		}
	}
	return refusal(ctx, errors.Join(errs...))
}

// upgrade returns content of a stored schema in the collection's present one,
// and the schema that it has then.
func (t *txn) upgrade(ctx context.Context, p place, c content, schema int) (content, int, error) {
	if schema >= p.policy.Schema || p.policy.Upgrade == nil {
		return c, schema, nil
	}
	c, err := t.rewrite(ctx, p, c, false, func(ctx context.Context, c Candidate) (any, error) {
		return p.policy.Upgrade(ctx, c, schema)
	})
	if err != nil {
		return c, schema, failf(ErrInvalid, "upgrade from schema %d: %w", schema, err)
	}
	return c, p.policy.Schema, nil
}

func refusal(ctx context.Context, err error) error {
	if err == nil || interrupted(ctx, err) {
		return err
	}
	return &ValidationError{Fields: fieldErrors(err), cause: err}
}

// fieldErrors collects the field errors in a tree, where errors.As would stop at
// the first.
func fieldErrors(err error) (fields []FieldError) {
	switch e := err.(type) { //nolint:errorlint // this is the unwrapping
	case FieldError:
		return []FieldError{e}
	case *FieldError:
		return []FieldError{*e}
	case interface{ Unwrap() error }:
		return fieldErrors(e.Unwrap())
	case interface{ Unwrap() []error }:
		for _, inner := range e.Unwrap() {
			fields = append(fields, fieldErrors(inner)...)
		}
	}
	return fields
}
