package galley

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/galley/galley/internal/base/token"
	"github.com/galley/galley/store"
)

// Token names the editable content that a write is based on. It is opaque, and
// fit for If-Match or a form field. It changes whenever that content changes,
// and only then, and it never repeats. A review, and a translation and its units,
// have tokens too; one of the wrong kind gives [ErrInvalid].
type Token string

// Force is a base that overwrites whatever is there. Authorize is told of it,
// and the event records it. It is random in each process, so no client can
// supply it.
var Force = Token("force " + rand.Text())

// A token is the number of the version that it began with, a fingerprint that
// tells whether that version still holds the same content, and a nonce.
func newToken(l store.Line, v store.Version) string {
	return strconv.Itoa(v.Number) + "-" + fingerprint(l, v) + "-" + rand.Text()[:13]
}

func fingerprint(l store.Line, v store.Version) string {
	sum := sha256.Sum256(append([]byte(l.Document+l.Locale), v.Checksum[:]...))
	return hex.EncodeToString(sum[:8])
}

// lockAt locks a line for a write that is based on base.
func (t *txn) lockAt(ctx context.Context, ref Ref, action Action, base Token) (*line, error) {
	if err := token.Draft.Check(string(base)); err != nil {
		return nil, failure{ErrInvalid, err}
	}
	return t.lock(ctx, ref, request{action, base == Force}, store.LockEdit)
}

// current reports whether a write based on base has seen the line's content.
func (l *line) current(base Token) bool {
	return base == Force || base == whenDue || string(base) == l.Token
}

// checkBase refuses an edit with a stale base, unless the conflict window has passed.
func (t *txn) checkBase(ctx context.Context, l *line, base Token) error {
	window := l.at.policy.ConflictWindow
	if l.current(base) || (window > 0 && t.time().Sub(l.EditedAt) > window) {
		return nil
	}
	return t.conflict(ctx, l, base)
}

func (t *txn) conflict(ctx context.Context, l *line, base Token) error {
	conflict := &ConflictError{
		Ref: t.refOf(l.at.Address), Token: Token(l.Token), Version: l.Draft, By: l.EditedBy, At: l.EditedAt,
	}
	v, err := t.baseVersion(ctx, l, base)
	was := unlessFailed(&err, func() (content, error) { return t.contentOf(ctx, v) })
	if err == nil {
		var now content
		if now, err = t.contentOf(ctx, l.draft); err == nil {
			conflict.Fields, err = changedFields(was, now)
		}
	}
	if err = ignore(ignore(err, ErrNotFound), ErrCorrupt); err != nil {
		return err
	}
	if token.KindOf(string(base)) == "" {
		return failf(conflict, "the base %.40q is not a token; pass the Token of the draft that was read", base)
	}
	return conflict
}

// baseVersion returns the version that a token stood for, or ErrNotFound.
func (t *txn) baseVersion(ctx context.Context, l *line, base Token) (store.Version, error) {
	digits, rest, _ := strings.Cut(string(base), "-")
	number, _ := strconv.Atoi(digits) // there is no version 0
	v, err := t.version(ctx, l, number)
	if err == nil && !strings.HasPrefix(rest, fingerprint(l.Line, v)) {
		err = ErrNotFound
	}
	return v, err
}

func changedFields(a, b content) ([]string, error) {
	var before, after map[string]json.RawMessage
	if err := json.Unmarshal(a.bytes, &before); err != nil {
		return nil, err
	}
	if err := json.Unmarshal(b.bytes, &after); err != nil {
		return nil, err
	}
	both := maps.Clone(before)
	maps.Copy(both, after)
	maps.DeleteFunc(both, func(name string, _ json.RawMessage) bool { return bytes.Equal(before[name], after[name]) })
	return slices.Sorted(maps.Keys(both)), nil
}
