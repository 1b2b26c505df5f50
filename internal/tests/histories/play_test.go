package histories

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate"
)

// run is one history on its way through a store and the model.
type run struct {
	*model
	db       *database // where the document is now
	shared   *database // where it started
	ref      galley.Ref
	released map[side]int

	told    []string // the steps that were not skipped, in words
	results []string // all that was read, for comparing two runs
	fault   *fault
}

// fault is a broken promise, which ends a run.
type fault struct{ oracle, what string }

// play runs a history on a new document, until it ends or a promise is broken.
func play(db *database, h history, v variant) (r *run) {
	r = &run{model: newModel(h), db: db, shared: db, ref: db.newRef(h, v&pruning != 0), released: map[side]int{}}
	defer func() {
		switch p := recover().(type) {
		case nil:
		case fault:
			r.fault = &p
		default:
			r.fault = &fault{ownersWin, fmt.Sprint(p)}
			r.results = append(r.results, "an error")
		}
		if r.db != r.shared {
			r.db.close()
		}
	}()
	if v&pruning != 0 {
		r.tell("(retention is %+v, and events are trimmed)", h.retention)
	}
	r.tell("main: create %s", h.start)
	h.subject.create(r.at(onMain), h.start)
	r.startBranch(onA)
	r.startBranch(onB)
	for _, s := range h.steps {
		v.before(r, s)
		if r.allows(s) {
			r.db.clock.Add(time.Second)
			r.tell("%s", s)
			r.do(s)
		}
	}
	r.checkDraft(onMain)
	return r
}

func (r *run) tell(format string, args ...any) { r.told = append(r.told, fmt.Sprintf(format, args...)) }

func (r *run) story() string { return "  " + strings.Join(r.told, "\n  ") }

func (r *run) at(s side) place {
	at := place{r.db, galley.WithActor(r.db.Context(), galley.Actor{ID: "editor-" + s.String()}), r.ref}
	if s != onMain {
		at.ref.Branch = fmt.Sprintf("%s-%s%d", r.ref.Key, s, r.released[s])
	}
	return at
}

func (r *run) startBranch(s side) {
	at := r.at(s)
	Must(at.st.Branches().Create(at.ctx, at.ref.Branch, nil))
}

func (r *run) do(s step) {
	at := r.at(s.side)
	switch s.verb {
	case edit:
		published := r.subject.write(at, s, r.sees(s.side, s.cell.of(name)))
		r.edit(s)
		if published {
			r.record(sourceLocale, r.draft)
		}
	case publish:
		r.subject.publish(at, s.locale)
		r.publishDraft(s.locale)
	case unpublish:
		OK(at.st.Snapshots().Unpublish(at.ctx, at.in(s.locale), nil))
		r.live[s.locale] = false
	case reorder:
		translation{}.reorder(at, s)
	case discard:
		Must(at.st.Drafts().Discard(at.ctx, at.ref, at.get().Token, nil))
		r.discard(s.side)
		r.checkDraft(s.side)
	case drop:
		Must(at.st.DeleteLocale(at.ctx, at.in(s.locale), nil))
		r.drop(s.side, s.locale)
		r.checkDraft(s.side)
	case assemble:
		r.doAssemble(s.side)
	case merge:
		Must(at.st.Branches().Merge(at.ctx, at.ref.Branch, nil))
		r.merge(s.side)
		r.checkDraft(onMain)
	case update:
		r.doUpdate(s.side)
	case release:
		r.doRelease(s.side)
		return
	}
	r.checkLive(r.unchanged())
}

func (r *run) doUpdate(s side) {
	at := r.at(s)
	Must(at.st.Branches().Update(at.ctx, at.ref.Branch, nil))
	r.update(s)
	r.checkDraft(s)
}

func (r *run) doAssemble(s side) {
	at := r.at(s)
	for _, c := range Must(at.st.Branches().Changes(at.ctx, at.ref.Branch, nil)).Items {
		Must(at.tr.Assemble(at.ctx, c.Ref, galley.Force, &translate.PublishOptions{AllowGaps: !r.catalog}))
	}
	r.assemble(s)
}

// doRelease releases a branch. After the one refusal that is allowed, it updates the
// branch and tries again.
func (r *run) doRelease(s side) {
	r.checkDraft(s)
	f, err := r.tryRelease(s)
	_, overlaps := errors.AsType[*galley.MergeError](err)
	if f.refusable && errors.Is(err, galley.ErrConflict) && !overlaps {
		r.results = append(r.results, "a refusal")
		r.tell("%s: after a refusal, update and release", s)
		r.checkLive(r.unchanged())
		r.doUpdate(s)
		f, err = r.tryRelease(s)
	}
	OK(err)
	live, seen := r.checkLive(f)
	r.release(s, f, live, seen)
	r.checkDraft(onMain)
	r.released[s]++
	r.startBranch(s)
}

func (r *run) tryRelease(s side) (forecast, error) {
	if r.units && !r.branches[s].assembled {
		r.doAssemble(s)
	}
	at := r.at(s)
	done, err := at.st.Branches().Release(at.ctx, at.ref.Branch, nil)
	if len(done.Diverged) > 0 {
		err = fmt.Errorf("main's draft diverged: %v", done.Diverged)
	}
	return r.forecast(s), err
}
