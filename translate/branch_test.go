package translate_test

import (
	"bytes"
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate"
)

// branch starts one, and returns French on it.
func (e env) branch(name string) galley.Ref {
	Must(e.st.Branches().Create(e.ctx, name, nil))
	return on(name, fr)
}

func (e env) release(ref galley.Ref) galley.Release {
	e.assemble(ref)
	return Must(e.st.Branches().Release(e.ctx, ref.Branch, nil))
}

func TestABranchSeesUnitsAsPublished(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.ship(home, page("Hi", "Body", "A"))
		e.edit(fr, titleKey, "Salut")
		Must(e.Publish(e.ctx, fr, galley.Force, gaps))
		e.edit(fr, titleKey, "Pending")
		e.edit(fr, "page.a1.widget.w9.tabs.0.label", "Pending")
		b := e.branch("b")
		Equal(e.units(b), "Salut published, missing, missing")
		e.edit(b, bodyKey, "Corps")
		Equal([]string{e.units(fr), Must(e.List(e.ctx, on("b", home)))[0].Ref.Branch}, []string{"Pending draft, missing, Pending draft", "b"})
		Is(Err(e.Publish(e.ctx, b, galley.Force, gaps)), galley.ErrInvalid, "release the branch")
		Is(Err(e.st.Branches().Release(e.ctx, "b", nil)), galley.ErrInvalid, "assembled")
		Must(e.Assemble(e.ctx, b, galley.Force, gaps))
		Equal(Must(e.st.Branches().Release(e.ctx, "b", nil)).Diverged, nil)
		Equal([]string{e.live(fr), e.units(fr)}, []string{"Salut, Corps, A", "Pending draft, Corps published, Pending draft"})
		Is(Err(e.Edit(e.ctx, b, bodyKey, galley.Force, "x", nil)), galley.ErrInvalid, "released")
		Equal(Must(e.st.Branches().Delete(e.ctx, "b", nil)).Units, 1)

		// Both sides have a version 2 of the source.
		c := e.branch("c")
		e.write(on("c", home), page("On the branch", ""))
		e.ship(home, page("On main", ""))
		e.fill(fr)
		e.publish(fr)
		e.edit(fr, titleKey, "Pending")
		Equal(e.units(c), "fr:On main reviewed!")
	})
}

func TestMergeAndUpdate(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		branches := e.st.Branches()
		e.ship(home, page("Hi", "Body"))
		b := e.branch("b")
		e.fill(b)
		Must(branches.Merge(e.ctx, "b", nil))
		Equal([]string{e.units(fr), e.live(fr)}, []string{"fr:Hi machine, fr:Body machine", ""})
		e.sound()

		// Only what is new comes across.
		e.edit(fr, titleKey, "Main")
		e.edit(b, bodyKey, "Corps")
		Must(branches.Merge(e.ctx, "b", nil))
		Equal(e.units(fr), "Main draft, Corps draft")
		e.publish(fr)
		Must(branches.Update(e.ctx, "b", nil))
		Equal(e.units(b), "Main published, Corps published")

		e.edit(fr, bodyKey, "Ours")
		e.edit(b, bodyKey, "Theirs")
		c := As[*galley.MergeError](Err(branches.Merge(e.ctx, "b", nil))).Conflicts[0]
		Equal([]string{c.Path, string(c.Base), string(c.Ours), string(c.Theirs)}, []string{bodyKey, `"Corps"`, `"Ours"`, `"Theirs"`})
		resolve := func(value string) *galley.MergeOptions {
			return &galley.MergeOptions{Resolutions: []galley.Resolution{c.Resolve([]byte(value))}}
		}
		Is(Err(branches.Merge(e.ctx, "b", resolve("7"))), galley.ErrInvalid, "string")
		Must(branches.Merge(e.ctx, "b", resolve(`"Both"`)))
		Equal([]string{e.units(fr), e.units(b)}, []string{"Main published, Both draft", "Main published, Both draft"})

		e.edit(fr, bodyKey, "Live")
		e.publish(fr)
		e.edit(b, bodyKey, "Mine")
		c = As[*galley.MergeError](Err(branches.Update(e.ctx, "b", nil))).Conflicts[0]
		Must(branches.Update(e.ctx, "b", resolve(string(c.Ours))))
		Equal(e.release(b).Diverged, nil)
		Equal([]any{e.units(fr), Must(e.st.Drafts().Get(e.ctx, fr)).State}, []any{"Main published, Mine published", galley.StatePublished})

		// A colleague's pending edit survives a release.
		d := e.branch("d")
		e.edit(d, titleKey, "Branch")
		e.edit(fr, titleKey, "Colleague")
		Equal(e.release(d).Diverged, []galley.Ref{fr})
		Equal([]string{e.live(fr), e.units(fr)}, []string{"Branch, Mine", "Colleague draft, Mine published"})

		// A locale that the branch started is merged, and then released.
		f := in("de", e.branch("f"))
		e.fill(f)
		Must(branches.Merge(e.ctx, "f", nil))
		Equal([]any{e.release(f).Diverged, e.units(de)}, []any{[]galley.Ref(nil), "de:Hi published, de:Body published"})

		g := in("es", e.branch("g"))
		e.fill(g)
		e.write(in("es", home), page("Hola", ""))
		Is(Err(branches.Merge(e.ctx, "g", nil)), galley.ErrConflict, "saved directly")
	})
}

func TestASourceAndItsTranslationAreReviewedTogether(t *testing.T) {
	each(t, galley.Collection{RequireReview: true}, func(e env) {
		approve := func(e env, name string) error {
			return Err(e.st.Reviews().Approve(e.ctx, name, Must(e.st.Reviews().Status(e.ctx, name)).Token, ""))
		}
		translator, reviewer := e.as("translator"), e.as("reviewer")
		for _, name := range []string{"One", "Two"} {
			b := e.branch(name)
			e.write(on(name, home), page(name, "Body"))
			translator.fill(b)
			e.assemble(b)
			Must(e.st.Reviews().Request(e.ctx, name, []string{"reviewer", "translator"}, nil))
			Is(approve(translator, name), galley.ErrForbidden, "own work")
			OK(approve(reviewer, name))
			translator.edit(b, titleKey, name+"!")
			e.assemble(b)
			Is(Err(e.st.Branches().Release(e.ctx, name, nil)), galley.ErrForbidden)
			OK(approve(reviewer, name))
			Equal(len(e.release(b).Snapshots), 2)
			Equal([]any{e.units(fr), e.get(fr).LiveStale}, []any{name + "! published, fr:Body published", false})
		}
		Is(Err(e.Edit(e.ctx, fr, titleKey, galley.Force, "x", nil)), galley.ErrForbidden, "review")
	})
}

func TestATranslationBegunOnABranchIsMergedAndThenReleased(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.ship(home, page("Hi", "Body"))
		work := fr
		work.Branch = Must(e.st.Branches().Create(e.ctx, "spring", nil)).Name
		e.fill(work)
		Must(e.Assemble(e.ctx, work, galley.Force, nil))
		Is(Err(e.st.Branches().Merge(e.ctx, "spring", &galley.MergeOptions{Message: strings.Repeat("x", 2001)})), galley.ErrTooLarge)
		Must(e.st.Branches().Merge(e.ctx, "spring", nil))
		Must(e.st.Branches().Release(e.ctx, "spring", nil))
		Equal(e.live(fr), "fr:Hi, fr:Body")
	})
}

func TestAFileExportedBeforeAMergeKeepsWhatThatBrings(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.ship(home, page("Hi", ""))
		e.fill(fr)
		work := fr
		work.Branch = Must(e.st.Branches().Create(e.ctx, "spring", nil)).Name
		e.edit(work, titleKey, "Salut")
		var file bytes.Buffer
		OK(e.Export(e.ctx, fr, &file, nil))
		Must(e.st.Branches().Merge(e.ctx, "spring", nil))
		Equal(Must(e.Import(e.as("translator").ctx, fr, &file, nil)).Keys[0].Outcome, translate.OutcomeKept)
		Equal(e.units(fr), "Salut draft")
	})
}

func TestAReleaseDoesNotPublishWhatAMergeResolvedAway(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.ship(home, page("Hi", ""))
		e.fill(fr)
		e.publish(fr)
		b := e.branch("b")
		e.edit(b, titleKey, "Rejected")
		e.assemble(b)
		e.edit(fr, titleKey, "Chosen")
		c := As[*galley.MergeError](Err(e.st.Branches().Merge(e.ctx, "b", nil))).Conflicts[0]
		Must(e.st.Branches().Merge(e.ctx, "b", &galley.MergeOptions{Resolutions: []galley.Resolution{c.Resolve(c.Ours)}}))
		Equal(e.units(b), "Chosen draft")
		Is(Err(e.st.Branches().Release(e.ctx, "b", nil)), galley.ErrInvalid, "assemble")
		e.assemble(b)
		Must(e.st.Branches().Release(e.ctx, "b", nil))
		Equal(e.live(fr), "Chosen")
	})
}

func TestAMergedMachineTextKeepsAConfirmedOne(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.ship(home, page("Hi", ""))
		e.review(fr, titleKey, "Salut")
		e.publish(fr)
		e.ship(home, page("Hi!", ""))
		e.fill(e.branch("b"))
		Must(e.Confirm(e.as("reviewer").ctx, fr, titleKey, galley.Force))
		Must(e.st.Branches().Merge(e.ctx, "b", nil))
		Equal(e.get(fr).Units[0].Text, "Salut")
	})
}

func TestAHookCanReadItsDraftWhenABranchForksUnits(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.ship(home, page("Title", "Body"))
		e.fill(fr)
		e.publish(fr)
		b := e.branch("b")
		var st *galley.Store
		e = e.open(galley.Collection{References: func(ctx context.Context, c galley.Candidate) ([]galley.Reference, error) {
			return nil, Err(st.Drafts().Get(ctx, c.Ref))
		}}, nil)
		st = e.st
		e.edit(b, titleKey, "Titre")
		Equal(e.get(b).Units[0].Text, "Titre")
	})
}

func TestAWrappedErrorUnwrapsToItsSentinel(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		old := e.write(home, page("Title", "Body"))
		e.write(home, page("Other", "Body"))
		err := Err(e.st.Releases().Publish(e.ctx, []galley.ReleaseItem{{Ref: home, Base: old.Token}}, nil))
		for errors.Unwrap(err) != nil {
			err = errors.Unwrap(err)
		}
		Equal(err.Error(), galley.ErrConflict.Error())
	})
}
