package line

import (
	"context"
	"errors"
	"strings"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/store"
)

// Action is what an actor asks to do.
type Action string

// The actions, which package galley documents.
const (
	ActionRead      Action = "read"
	ActionReadPast  Action = "read-past"
	ActionReadDraft Action = "read-draft"
	ActionCreate    Action = "create"
	ActionEdit      Action = "edit"
	ActionAnnotate  Action = "annotate"
	ActionPublish   Action = "publish"
	ActionDelete    Action = "delete"
	ActionBranch    Action = "branch"
	ActionReview    Action = "review"
	ActionMaintain  Action = "maintain"
)

// ToSee returns the least that an actor needs in order to learn of something.
func ToSee(live bool) Action {
	if live {
		return ActionRead
	}
	return ActionReadDraft
}

// Access is a request that the host's hook is asked about.
type Access struct {
	Actor      Actor
	Action     Action
	Ref        address.Ref
	DocumentID string
	Force      bool
}

// ErrHidden is the answer about a document that the actor cannot see. Callers give it the
// words that they have for one that does not exist.
var ErrHidden = fault.Errorf(fault.ErrNotFound, "there is no such document")

// errInvolved is ErrHidden for a document that the caller did not name.
var errInvolved = fault.Errorf(fault.ErrForbidden, "it involves a document that the actor cannot see")

// Authorize is the one gate for every read and write. doc is zero if there is no
// such document: the hook is asked anyway, so that a refusal does not reveal it.
func (t *Txn) Authorize(ctx context.Context, action Action, at store.Address, doc store.Document) error {
	return t.authorize(ctx, action, false, at, doc)
}

// AuthorizeWrite is Authorize for a further action of the write that holds a line. The hook
// is told if that is forced.
func (t *Txn) AuthorizeWrite(ctx context.Context, action Action, l *Line) error {
	return t.authorize(ctx, action, l.Forced, l.At.Address, l.Doc)
}

func (t *Txn) authorize(ctx context.Context, action Action, force bool, at store.Address, doc store.Document) error {
	actor := ActorFrom(ctx)
	if !actor.Sees(doc.Audience) {
		if err := t.authorize(ctx, action, force, at, store.Document{}); err != nil {
			return err
		}
		return ErrHidden
	}
	if err := check.Text("the actor's ID", actor.ID, check.MaxKey); err != nil || t.AuthorizeHook == nil {
		return err
	}
	err := t.hook(ctx, func(ctx context.Context) error {
		return t.AuthorizeHook(ctx, Access{actor, action, t.RefOf(at), doc.ID, force})
	})
	if err == nil || Interrupted(ctx, err) {
		return err
	}
	// Which kind of read was asked about can depend on whether the document is live.
	verb, _, _ := strings.Cut(string(action), "-")
	return fault.Errorf(fault.ErrForbidden, "%s may not %s it: %w", fault.Who(actor.ID), verb, err)
}

// May is Authorize for lists, which leave out what is refused.
func (t *Txn) May(ctx context.Context, action Action, at store.Address, doc store.Document) (bool, error) {
	err := t.Authorize(ctx, action, at, doc)
	if errors.Is(err, fault.ErrForbidden) || errors.Is(err, ErrHidden) {
		return false, nil
	}
	return err == nil, err
}

// Maintain admits an operation on the store as a whole.
func (t *Txn) Maintain(ctx context.Context) error {
	return t.Authorize(ctx, ActionMaintain, store.Address{}, store.Document{})
}

// MustSee gives ErrHidden for drafts that the hook refuses too, so that no error names them.
func (t *Txn) MustSee(ctx context.Context, at store.Address, doc store.Document) error {
	ok, err := t.May(ctx, ActionReadDraft, at, doc)
	if err != nil || ok {
		return err
	}
	return ErrHidden
}

// Involved rewords ErrHidden for a document that the caller did not name.
func Involved(err error) error {
	if errors.Is(err, ErrHidden) {
		return errInvolved
	}
	return err
}

// UnlessUnseen returns an error that names a document which the caller did not, unless the
// actor may not read that document's drafts.
func (t *Txn) UnlessUnseen(ctx context.Context, at store.Address, doc store.Document, naming error) error {
	if err := t.MustSee(ctx, at, doc); err != nil {
		return Involved(err)
	}
	return naming
}

// About says which of several lines an error concerns, unless that one is hidden.
func (e *Engine) About(l *Line, err error) error {
	if errors.Is(err, ErrHidden) {
		return errInvolved
	}
	return fault.About(e.RefOf(l.At.Address), err)
}

// AdmitArchived refuses what an archived document does not allow.
func AdmitArchived(action Action, doc store.Document) error {
	switch {
	case doc.ArchivedWith == "", action == ActionReadDraft, action == ActionDelete:
		return nil
	case action == ActionRead, action == ActionReadPast:
		return fault.Errorf(fault.ErrNotFound, "nothing is published there")
	}
	return fault.Errorf(fault.ErrInvalid, "it is archived; unarchive it first")
}

// Admit returns the error, if any, that the actor is entitled to for an action on a line, which
// is empty if it was not found.
func (t *Txn) Admit(ctx context.Context, action Action, l *Line) error {
	if err := t.AuthorizeWrite(ctx, action, l); errors.Is(err, ErrHidden) {
		return l.At.notFound()
	} else if err != nil {
		return err
	}
	// A line without versions stays only so that its numbers are not reused.
	if l.Draft == 0 {
		return l.At.notFound()
	}
	return AdmitArchived(action, l.Doc)
}
