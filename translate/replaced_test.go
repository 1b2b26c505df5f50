package translate_test

import (
	"bytes"
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate"
)

// replaced shows each as "text: author>replacer", and reads them two to a page.
func (e env) replaced(ref galley.Ref, key string) (all []string) {
	for o, more := (galley.PageOptions{Limit: 2}), true; more; more = o.Cursor != "" {
		p := Must(e.Replaced(e.ctx, ref, key, &o))
		for _, r := range p.Items {
			True(!r.At.IsZero() && !r.ReplacedAt.Before(r.At), r)
			all = append(all, r.Text+": "+r.By+">"+r.ReplacedBy)
		}
		o.Cursor = p.Next
	}
	return all
}

func TestAPersonsTextOutlivesAMachineAndIsRestored(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.ship(home, page("Hi", ""))
		e.as("translator").review(fr, titleKey, "Salut")
		written := e.get(fr).Units[0].At
		e.ship(home, page("Hi!", ""))
		e.as("robot").fill(fr)
		r := Must(e.Replaced(e.ctx, fr, titleKey, nil)).Items[0]
		Equal(r, translate.ReplacedText{
			Key: titleKey, Source: "Hi", Text: "Salut", Status: translate.StatusReviewed,
			By: "translator", At: written, ReplacedBy: "robot", ReplacedAt: r.ReplacedAt,
		})
		Must(e.Edit(e.ctx, fr, r.Key, e.get(fr).Units[0].Token, r.Text, nil))
		Must(e.Confirm(e.ctx, fr, r.Key, galley.Force))
		Equal(e.replaced(fr, ""), []string{"Salut: translator>robot"})
	})
}

func TestAPersonsTextOutlivesAFile(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.ship(home, page("Hi", ""))
		e.edit(fr, titleKey, "Salut")
		var exported bytes.Buffer
		OK(e.Export(e.ctx, fr, &exported, nil))
		file := strings.ReplaceAll(exported.String(), "Salut", "Bonjour")
		Must(e.Import(e.as("agency").ctx, fr, strings.NewReader(file), &translate.ImportOptions{DryRun: true}))
		Equal(e.replaced(fr, titleKey), nil)
		Must(e.Import(e.as("agency").ctx, fr, strings.NewReader(file), nil))
		Equal(e.replaced(fr, titleKey), []string{"Salut: editor-1>agency"})
	})
}

func TestAConfirmedMachineTextIsAPersons(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.ship(home, page("Hi", "Body"))
		e.fill(fr)
		Must(e.Confirm(e.as("reviewer").ctx, fr, titleKey, galley.Force))
		e.edit(fr, titleKey, "Salut")
		e.review(fr, bodyKey, "Corps")
		Equal(e.replaced(fr, ""), []string{"fr:Hi: reviewer>editor-1"})
	})
}

func TestReplacedTextsKeepToRetention(t *testing.T) {
	each(t, galley.Collection{MaxVersions: 3, MaxAge: time.Hour}, func(e env) {
		e = e.as("a")
		e.ship(home, page("Hi", "Body"))
		e.edit(fr, bodyKey, "x")
		e.edit(fr, bodyKey, "y")
		for _, text := range strings.Fields("1 2 3 4 5 6") {
			e.edit(fr, titleKey, text)
		}
		Equal(e.replaced(fr, ""), []string{"5: a>a", "4: a>a", "3: a>a", "x: a>a"})
		e.clock.Add(2 * time.Hour.Milliseconds())
		e.edit(fr, titleKey, "7")
		Equal(e.replaced(fr, titleKey), []string{"6: a>a"})
		Must(e.st.Versions().Prune(e.ctx, fr))
		Equal(e.replaced(fr, bodyKey), nil)
	})
}

func TestReplacedTextsAreDrafts(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.translated()
		e.edit(fr, titleKey, "Bonjour")
		Equal([][]string{e.replaced(fr, "unknown"), e.replaced(de, "")}, [][]string{nil, nil})
		Is(Err(e.Replaced(e.ctx, fr, "", &galley.PageOptions{Cursor: "nonsense"})), galley.ErrInvalid)
		Is(Err(e.Replaced(e.ctx, fr, "a\x00", nil)), galley.ErrInvalid)
		Is(Err(e.Replaced(e.ctx, galley.Ref{Collection: "pages", Key: "missing", Locale: "fr"}, "", nil)), galley.ErrNotFound)
		reader := e.open(galley.Collection{}, func(_ context.Context, a galley.Access) error {
			if a.Action == galley.ActionReadDraft {
				return errors.New("readers only")
			}
			return nil
		})
		Is(Err(reader.Replaced(e.ctx, fr, "", nil)), galley.ErrForbidden)
	})
}

func TestATextThatABranchReplacesIsKeptOnMain(t *testing.T) {
	for name, finish := range map[string]func(env){"merge": env.merge, "release": func(e env) { e.release(on("b", fr)) }} {
		t.Run(name, func(t *testing.T) {
			each(t, galley.Collection{}, func(e env) {
				b := e.translated()
				e.as("one").edit(b, titleKey, "First")
				e.as("two").edit(b, titleKey, "Second")
				Equal([][]string{e.replaced(fr, ""), e.replaced(b, "")}, [][]string{nil, {"First: one>two"}})
				finish(e.as("merger"))
				Equal([]any{e.replaced(fr, ""), e.get(fr).Units[0].By}, []any{[]string{"Salut: editor-1>merger"}, "two"})
			})
		})
	}
}

func TestATextThatLosesAConflictIsKept(t *testing.T) {
	for _, verb := range []string{"merge", "update", "release"} {
		t.Run(verb, func(t *testing.T) {
			each(t, galley.Collection{}, func(e env) {
				b := e.translated()
				e.as("one").edit(b, titleKey, "Branch")
				e.assemble(b)
				e.as("two").correct(titleKey, "Main")
				try := func(r ...galley.Resolution) error {
					switch verb {
					case "merge":
						return Err(e.st.Branches().Merge(e.ctx, "b", &galley.MergeOptions{Resolutions: r}))
					case "update":
						return Err(e.st.Branches().Update(e.ctx, "b", &galley.MergeOptions{Resolutions: r}))
					}
					return Err(e.tryRelease(r...))
				}
				OK(try(As[*galley.MergeError](try()).Conflicts[0].Resolve([]byte(`"Agreed"`))))
				kept := strings.Join(append(e.replaced(fr, titleKey), e.replaced(b, titleKey)...), "\n") + e.units(fr) + e.units(b)
				True(strings.Contains(kept, "Branch") && strings.Contains(kept, "Main"), kept)
			})
		})
	}
}

func TestReorderingReplacesNoText(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.ship(home, page("Hi", "", "Red", "Blue"))
		e.edit(fr, firstTab, "Rouge")
		e.edit(fr, secondTab, "Bleu")
		e.ship(home, page("Hi", "", "Blue", "Red"))
		e.edit(fr, firstTab, "Azur")
		Equal([][]string{e.replaced(fr, ""), e.replaced(fr, firstTab)}, [][]string{{"Bleu: editor-1>editor-1"}, {"Bleu: editor-1>editor-1"}})
	})
}
