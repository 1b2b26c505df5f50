package model_test

import (
	"slices"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

// token also says what it stood for, which is the base of a merging save.
type token struct {
	ID, Content, Doc id
	Version, At      int // At is when the draft last changed
	Page             page
	Files, Links     touches
	Others           touches // of the files of other versions than the draft
}

// touches are the changes to a draft's files, or to its references, oldest first.
type touches []touch

type touch struct {
	ID id
	By string
}

// since returns the changes that an earlier list lacks, and those that only it has.
func (now touches) since(was touches) (added, undone touches) {
	for len(was) > 0 && len(now) > 0 && was[0] == now[0] {
		was, now = was[1:], now[1:]
	}
	return now, was
}

func (now touches) allBy(actor string) bool {
	return !slices.ContainsFunc(now, func(t touch) bool { return t.By != actor })
}

// touch gives a line a new token if its draft's files or references have changed.
func (s *state) touch(l *line, files, links bool) {
	if !files && !links {
		return
	}
	l.Token.ID, l.Token.At = s.newID(), s.Now
	next := touches{{l.Token.ID, s.Actor}}
	if files {
		l.Token.Files = slices.Concat(l.Token.Files, next)
	}
	if links {
		l.Token.Links = slices.Concat(l.Token.Links, next)
	}
}

// base is what a write says that it has seen.
type base struct {
	Token galley.Token
	Seen  token
	Old   bool // it is not the current token

	Content, Files, Links, Others bool // the parts that it has missed a change of
}

func (b base) stale() bool { return b.Content || b.Files || b.Links }

// anyBase is usually current. It may be Force, or any token that the place has ever had.
func (m *machine) anyBase(ref galley.Ref) base {
	now := m.s.line(ref).Token
	switch {
	case m.s.open(ref.Branch) != nil || m.s.exists(ref) != nil || m.oneIn(10):
		return base{Token: galley.Force}
	case ref.Branch != "" && m.oneIn(10):
		return base{Token: "never-issued", Old: true, Content: true}
	case ref.Branch != "":
		return base{Token: Must(m.st.Drafts().Get(m.ctx, ref)).Token}
	}
	if all := m.tokens[ref]; m.oneIn(3) {
		if b, known := m.baseOf(pick(m, pick(m, all...), all[max(len(all)-2, 0)]), now); known {
			return b
		}
	}
	return base{Token: galley.Token(m.names[now.ID]), Seen: now}
}

// baseOf counts the actor's own changes to files and references as seen, unless the policy is strict.
// The model cannot tell what a token has seen whose own such changes were rolled back.
func (m *machine) baseOf(seen, now token) (_ base, known bool) {
	b := base{Token: galley.Token(m.names[seen.ID]), Seen: seen, Old: seen.ID != now.ID}
	strict := m.s.Policy.Strict && (seen.Content != now.Content || !slices.Equal(seen.Files, now.Files) || !slices.Equal(seen.Links, now.Links))
	known = true
	missed := func(was, now touches) bool {
		added, undone := now.since(was)
		known = known && (len(undone) == 0 || !undone.allBy(m.actor) || !added.allBy(m.actor))
		return strict || len(undone) > 0 || !added.allBy(m.actor)
	}
	b.Content, b.Files, b.Links = strict || seen.Content != now.Content, missed(seen.Files, now.Files), missed(seen.Links, now.Links)
	b.Others = missed(seen.Others, now.Others) || (m.s.Policy.Strict && b.Old)
	return b, known || seen.Doc != now.Doc
}
