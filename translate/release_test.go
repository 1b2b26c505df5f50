package translate_test

import (
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

const firstTab, secondTab = "page.a1.widget.w9.tabs.0.label", "page.a1.widget.w9.tabs.1.label"

// translated publishes a page and its French, and returns that on a new branch, b.
func (e env) translated() galley.Ref {
	e.ship(home, page("Hi", "Body"))
	e.edit(fr, titleKey, "Salut")
	e.edit(fr, bodyKey, "Corps")
	e.publish(fr)
	return e.branch("b")
}

func (e env) correct(key, text string) {
	e.edit(fr, key, text)
	e.publish(fr)
}

func (e env) merge() { Must(e.st.Branches().Merge(e.ctx, "b", nil)) }

func (e env) update() { Must(e.st.Branches().Update(e.ctx, "b", nil)) }

func (e env) tryRelease(resolutions ...galley.Resolution) (galley.Release, error) {
	return e.st.Branches().Release(e.ctx, "b", &galley.ReleaseOptions{Resolutions: resolutions})
}

func TestAReleaseAssemblesFromTheMergedUnits(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		b := e.translated()
		e.edit(b, titleKey, "Bonjour")
		e.correct(bodyKey, "Erreur")
		e.assemble(b)
		e.correct(bodyKey, "Corps")
		Equal(Must(e.tryRelease()).Diverged, nil)
		Equal([]string{e.live(fr), e.units(fr)}, []string{"Bonjour, Corps", "Bonjour published, Corps published"})
	})
}

func TestAReleaseKeepsACorrectionOfATranslationThatIsNotLive(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		b := e.translated()
		e.edit(b, titleKey, "Bonjour")
		e.assemble(b)
		e.correct(bodyKey, "Corrigé")
		OK(e.st.Snapshots().Unpublish(e.ctx, fr, nil))
		Must(e.tryRelease())
		Equal(e.live(fr), "Bonjour, Corrigé")

		// While it is down, its draft is the only place to correct it.
		c := e.branch("c")
		e.edit(c, titleKey, "Coucou")
		e.assemble(c)
		OK(e.st.Snapshots().Unpublish(e.ctx, fr, nil))
		e.edit(fr, bodyKey, "Revu")
		Is(Err(e.st.Branches().Release(e.ctx, "c", nil)), galley.ErrConflict, "assemble it again")
		e.release(c)
		Equal(e.live(fr), "Coucou, Revu")
	})
}

func TestAUnitIsEditedAgainAfterAMerge(t *testing.T) {
	for _, last := range []string{"Salut", "Coucou"} {
		t.Run(last, func(t *testing.T) {
			each(t, galley.Collection{}, func(e env) {
				b := e.translated()
				e.edit(b, titleKey, "Bonjour")
				e.merge()
				e.publish(fr)
				e.edit(b, titleKey, last)
				Equal(e.release(b).Diverged, nil)
				Equal(e.live(fr), last+", Corps")
			})
		})
	}
}

func TestAWithdrawnUnitLeavesMainsDraft(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		b := e.translated()
		e.edit(b, titleKey, "Soldes")
		e.merge()
		e.edit(fr, bodyKey, "Pending")
		e.edit(b, titleKey, "Salut")
		e.release(b)
		Equal([]string{e.live(fr), e.units(fr)}, []string{"Salut, Corps", "Salut published, Pending draft"})
	})
}

func TestAMachineTextGivesWayInARelease(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		b := e.translated()
		e.ship(home, page("Hi!", "Body"))
		e.fill(b)
		e.assemble(b)
		Must(e.Confirm(e.as("reviewer").ctx, fr, titleKey, galley.Force))
		e.publish(fr)
		Must(e.tryRelease())
		Equal([]string{e.live(fr), e.units(fr)}, []string{"Salut, Corps", "Salut published, Corps published"})
	})
}

func TestAReleasesResolutionReachesTheUnits(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		b := e.translated()
		e.edit(b, titleKey, "Branch")
		e.assemble(b)
		e.correct(titleKey, "Main")
		c := As[*galley.MergeError](Err(e.tryRelease())).Conflicts[0]
		Equal([]string{c.Path, string(c.Base), string(c.Ours), string(c.Theirs)}, []string{titleKey, `"Salut"`, `"Main"`, `"Branch"`})
		Is(Err(e.tryRelease(c.Resolve([]byte("7")))), galley.ErrInvalid)
		Equal(Must(e.tryRelease(c.Resolve([]byte(`"Agreed"`)))).Diverged, nil)
		e.correct(bodyKey, "Later")
		Equal(e.live(fr), "Agreed, Later")
	})
}

func TestAnUpdateOffersNoPendingText(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		b := e.translated()
		e.edit(b, titleKey, "Bonjour")
		e.correct(bodyKey, "Texte")
		e.edit(fr, titleKey, "Pending")
		e.update()
		Equal(e.units(b), "Bonjour draft, Texte published")
		Equal(e.release(b).Diverged, []galley.Ref{fr})
		Equal([]string{e.live(fr), e.units(fr)}, []string{"Bonjour, Texte", "Pending draft, Texte published"})
	})
}

func TestItemsWithoutIDsMergeByTheirText(t *testing.T) {
	for name, finish := range map[string]func(env){
		"merge":   func(e env) { e.merge(); e.publish(fr) },
		"update":  func(e env) { e.update(); e.release(on("b", fr)) },
		"release": func(e env) { Must(e.tryRelease()) },
	} {
		t.Run(name, func(t *testing.T) {
			each(t, galley.Collection{}, func(e env) {
				e.ship(home, page("Hi", "", "Red", "Blue"))
				e.fill(fr)
				e.publish(fr)
				b := e.branch("b")
				e.edit(b, firstTab, "Rouge")
				e.assemble(b)
				e.ship(home, page("Hi", "", "Blue", "Red"))
				e.correct(firstTab, "Bleu")
				finish(e)
				Equal(e.live(fr), "fr:Hi, Bleu, Rouge")
			})
		})
	}
}

func TestItemsWithoutIDsAreReorderedOnABranch(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.ship(home, page("Hi", "", "Red", "Blue"))
		e.fill(fr)
		e.publish(fr)
		b := e.branch("b")
		e.write(on("b", home), page("Hi", "", "Green", "Blue", "Red"))
		e.edit(b, firstTab, "Vert")
		e.edit(b, secondTab, "Bleu")
		e.assemble(b)
		e.correct(firstTab, "Rouge")
		Equal(Must(e.tryRelease()).Diverged, nil)
		Equal([]string{e.live(fr), e.units(fr)}, []string{"fr:Hi, Vert, Bleu, Rouge", "fr:Hi published, Vert published, Bleu published, Rouge published"})
	})
}

func TestAReleaseAddsNoGap(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		b := e.translated()
		e.write(on("b", home), page("Hi", "Body", "New"))
		e.edit(b, firstTab, "Neuf")
		e.assemble(b)
		e.ship(home, page("Hello", "Body"))
		Is(Err(e.tryRelease()), galley.ErrConflict, "update")
		e.update()
		e.edit(b, titleKey, "Bonjour")
		e.release(b)
		Equal(e.live(fr), "Bonjour, Corps, Neuf")
	})
}

func TestAReleasedTranslationKeepsToMainsFiles(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		b := e.translated()
		file := Must(e.st.Attachments().Add(e.ctx, home, 1, galley.Upload{Kind: "image", Data: []byte("unlicensed")}))
		e.edit(b, titleKey, "Bonjour")
		e.assemble(b)
		OK(e.st.Attachments().Remove(e.ctx, home, 1, file.ID))
		live := Must(e.tryRelease()).Snapshots[0]
		Equal(Must(e.st.Attachments().List(e.ctx, fr, live.Version, nil)).Items, nil)
	})
}

func TestBlameNamesWhoWroteAUnit(t *testing.T) {
	for name, finish := range map[string]func(env){
		"merge":   func(e env) { e.merge(); e.publish(fr) },
		"release": func(e env) { e.release(on("b", fr)); Must(e.st.Branches().Delete(e.ctx, "b", nil)) },
	} {
		t.Run(name, func(t *testing.T) {
			each(t, galley.Collection{}, func(e env) {
				e.as("translator").edit(e.translated(), titleKey, "Bonjour")
				finish(e.as("publisher"))
				authors := map[string]string{}
				for _, a := range Must(e.st.Versions().Blame(e.ctx, galley.Point{Ref: fr})) {
					authors[a.Text] = a.Author
				}
				Equal([]string{authors["Bonjour"], authors["Corps"]}, []string{"translator", "editor-1"})
			})
		})
	}
}

func TestABranchTakesATranslationDown(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		b := e.translated()
		e.edit(b, titleKey, "Bonjour")
		OK(e.st.Snapshots().Unpublish(e.ctx, b, nil))
		release := Must(e.tryRelease())
		Equal([]any{release.Unpublished, e.live(fr), e.get(fr).Units[0].Text}, []any{[]galley.Ref{fr}, "", "Bonjour"})
		e.ship(home, page("Hi", "Other"))
		Equal(e.live(fr), "")
		Must(e.st.Releases().Rollback(e.ctx, release.ID, nil))
		Equal(e.live(fr), "Salut, Corps")

		c := e.branch("c")
		OK(e.st.Snapshots().Unpublish(e.ctx, c, nil))
		Must(e.st.Drafts().Discard(e.ctx, c, galley.Force, nil))
		Equal(Must(e.st.Branches().Release(e.ctx, "c", nil)).Unpublished, nil)
		Equal(e.live(fr), "Salut, Corps")
	})
}

func TestATranslationLeavesAndReturnsWithAStagedSource(t *testing.T) {
	for name, locales := range map[string][]string{"source": {""}, "both": {"", "fr"}, "translation first": {"fr", ""}} {
		t.Run(name, func(t *testing.T) {
			each(t, galley.Collection{}, func(e env) {
				b := e.translated()
				for _, locale := range locales {
					OK(e.st.Snapshots().Unpublish(e.ctx, in(locale, b), nil))
				}
				release := Must(e.tryRelease())
				Equal([]string{e.live(home), e.live(fr)}, []string{"", ""})
				e.sound()
				Must(e.st.Releases().Rollback(e.ctx, release.ID, nil))
				Equal([]string{e.live(home), e.live(fr)}, []string{"Hi, Body", "Salut, Corps"})
			})
		})
	}
}

func TestATranslationTakenDownWithItsSourceStaysAway(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.translated()
		Must(e.st.Releases().Publish(e.ctx, []galley.ReleaseItem{{Ref: home, Unpublish: true}, {Ref: fr, Unpublish: true}}, nil))
		e.ship(home, page("Hi", "Body"))
		Equal(e.live(fr), "")
	})
}

func TestATakedownKeepsAClashingTextOfMain(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		b := e.translated()
		e.edit(b, titleKey, "Branch")
		OK(e.st.Snapshots().Unpublish(e.ctx, b, nil))
		e.edit(fr, titleKey, "Main")
		Equal(Must(e.tryRelease()).Diverged, []galley.Ref{fr})
		Equal([]string{e.live(fr), e.get(fr).Units[0].Text}, []string{"", "Main"})
	})
}

func TestAuthorsOfUnitsFollowThemToAnotherBranch(t *testing.T) {
	each(t, galley.Collection{RequireReview: true}, func(e env) {
		e.write(home, page("Hi", "Body"))
		e.as("translator").edit(e.branch("b"), titleKey, "Salut")
		e.merge()
		c := e.branch("c")
		e.edit(c, bodyKey, "Corps")
		e.assemble(c)
		Must(e.st.Events().Trim(e.ctx, e.now()))
		seen := Must(e.st.Reviews().Request(e.ctx, "c", []string{"translator"}, nil)).Token
		Is(Err(e.st.Reviews().Approve(e.as("translator").ctx, "c", seen, "")), galley.ErrForbidden)
	})
}

func TestAnApprovalOfUnitsEndsWithWhatItWouldReplace(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		b := e.translated()
		e.edit(b, titleKey, "Bonjour")
		e.assemble(b)
		seen := Must(e.st.Reviews().Request(e.ctx, "b", []string{"reviewer"}, nil)).Token
		Must(e.st.Reviews().Approve(e.as("reviewer").ctx, "b", seen, ""))
		e.edit(fr, bodyKey, "Pending")
		True(Must(e.st.Reviews().Status(e.ctx, "b")).Approved)
		e.publish(fr)
		True(!Must(e.st.Reviews().Status(e.ctx, "b")).Approved)
	})
}

func TestASourceIsTakenDownWhileItsTranslationIsEdited(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		b := e.translated()
		e.edit(b, titleKey, "Bonjour")
		OK(e.st.Snapshots().Unpublish(e.ctx, on("b", home), nil))
		e.assemble(b)
		Must(e.tryRelease())
		Equal([]string{e.live(home), e.live(fr), e.get(fr).Units[0].Text}, []string{"", "", "Bonjour"})
	})
}

func TestAMergedUnitThatMainCorrectedIsNotReleased(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		b := e.translated()
		e.edit(b, titleKey, "Erreur")
		e.merge()
		e.edit(fr, titleKey, "Corrigé")
		e.edit(b, bodyKey, "Texte")
		e.release(b)
		Equal([]string{e.live(fr), e.units(fr)}, []string{"Salut, Texte", "Corrigé draft, Texte published"})
	})
}
