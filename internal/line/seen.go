package line

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"strings"
)

// This file tells what of a line's draft a write has seen. A token has a part for the content,
// and, once they have changed, one for its files, one for its references, and one for the files of
// its other versions. So a write is refused
// only if it would replace or publish what it has not seen.

// Seen says which parts of a draft are as a base had them.
type Seen struct {
	Content, Files, References bool
	Older                      bool // the files of the line's other versions
}

// All reports whether the base has seen the whole draft.
func (s Seen) All() bool { return s.Content && s.Files && s.References }

type tokenParts struct{ content, files, references, older string }

func splitToken(token string) (p tokenParts) {
	p.content, p.files, _ = strings.Cut(token, "~")
	p.files, p.references, _ = strings.Cut(p.files, "~")
	p.references, p.older, _ = strings.Cut(p.references, "~")
	return p
}

func (p tokenParts) String() string {
	return strings.TrimRight(p.content+"~"+p.files+"~"+p.references+"~"+p.older, "~")
}

// Seen compares a base with the line's draft. An actor has seen their own changes to its files and
// references, unless the collection is strict.
func (l *Line) Seen(ctx context.Context, base Base) Seen {
	if base.Force || base.Checked || base.Token == l.Token {
		return Seen{true, true, true, true}
	}
	was, now, actor := splitToken(base.Token), splitToken(l.Token), ActorFrom(ctx).ID
	if l.At.Policy.StrictTokens {
		same := was.content == now.content && was.files == now.files && was.references == now.references
		return Seen{same, same, same, false}
	}
	return Seen{
		was.content == now.content, covers(was.files, now.files, actor), covers(was.references, now.references, actor), covers(was.older, now.older, actor),
	}
}

// A part for files or references is a nonce, a dot, and the mark of a run of changes by one actor:
// the hash of the part before the run, and that of the actor.

func mark(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:4])
}

func runOf(part string) string {
	_, run, _ := strings.Cut(part, ".")
	return run
}

// covers reports whether only the actor has changed a part since it was as was.
func covers(was, now, actor string) bool {
	run := runOf(now)
	return was == now || run == mark(was)+mark(actor) || (run == runOf(was) && strings.HasSuffix(run, mark(actor)))
}

// next returns a part after a change by an actor.
func next(part, actor string) string {
	run := runOf(part)
	if !strings.HasSuffix(run, mark(actor)) {
		run = mark(part) + mark(actor)
	}
	return rand.Text()[:8] + "." + run
}

// Reanchor gives a line new tokens after the actor has changed the files or the references of one
// of its versions.
func (t *Txn) Reanchor(ctx context.Context, l *Line, version int, files, references bool) {
	if !files && !references {
		return
	}
	actor := ActorFrom(ctx).ID
	change := func(token string) string {
		p := splitToken(token)
		if files {
			p.files = next(p.files, actor)
		}
		if references {
			p.references = next(p.references, actor)
		}
		return p.String()
	}
	if version == l.Draft {
		l.Token, l.EditedAt, l.EditedBy = change(l.Token), t.Stamp(l.Line), actor
	}
	if version != l.Draft && l.Branch == "" { // which only publishing that version heeds
		p := splitToken(l.Token)
		p.older = next(p.older, actor)
		l.Token = p.String()
	}
	if version == l.Live && version == l.Draft {
		l.LiveToken = l.Token
	} else if version == l.Live {
		l.LiveToken = change(l.LiveToken)
	}
}
