package translate_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate"
)

var gaps = &translate.PublishOptions{AllowGaps: true}

func TestPublish(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		content := page("Hi", "Body")
		content["price"] = 5
		source := e.ship(home, content)
		e.fill(de)
		seen := e.get(fr).Token
		e.edit(fr, titleKey, "Salut")
		Is(Err(e.Publish(e.ctx, fr, seen, gaps)), galley.ErrConflict)
		Is(Err(e.Publish(e.ctx, fr, "", gaps)), galley.ErrInvalid, "token")
		Equal(As[*translate.IncompleteError](Err(e.Publish(e.ctx, fr, galley.Force, nil))).Missing, []string{bodyKey})
		Is(Err(e.st.Snapshots().Publish(e.ctx, fr, galley.Force, nil)), galley.ErrInvalid, "assembled")
		Is(Err(e.st.Snapshots().Publish(e.ctx, fr, galley.Force, &galley.PublishOptions{Version: 1})), galley.ErrInvalid, "placeholder")

		first := Must(e.Publish(e.ctx, fr, e.get(fr).Token, gaps))
		var got object
		OK(first.Decode(&got))
		v := Must(e.st.Versions().Get(e.ctx, fr, first.Version))
		Equal([]any{got["price"], v.SourceVersion, v.SourceChecksum}, []any{5.0, 1, source.Checksum})
		Equal([]string{e.live(home), e.live(fr), e.live(de), e.units(de)}, []string{"Hi, Body", "Salut, Body", "", "de:Hi machine, de:Body machine"})
		Equal(Must(e.Publish(e.ctx, fr, galley.Force, gaps)), first)

		e.edit(fr, bodyKey, "Corps")
		Equal(Must(e.st.Drafts().Get(e.ctx, fr)).State, galley.StateChanged)
		Equal(e.publish(fr).Number, 2)
		Equal(Must(e.st.Drafts().Get(e.ctx, fr)).State, galley.StatePublished)
		Must(e.st.Snapshots().Publish(e.ctx, fr, galley.Force, &galley.PublishOptions{Version: first.Version}))
		Equal(e.units(fr), "Salut published, Corps draft")

		e.ship(home, page("Hey", "Body"))
		Equal(As[*translate.IncompleteError](Err(e.Publish(e.ctx, fr, galley.Force, nil))).Stale, []string{titleKey})
		Equal(textsIn(Must(e.Publish(e.ctx, fr, galley.Force, gaps)).Content), "Hey, Corps")

		careful := e.open(galley.Collection{}, func(_ context.Context, a galley.Access) error {
			if a.Force || a.Action == galley.ActionEdit || a.Ref.Locale == "de" {
				return errors.New("no")
			}
			return nil
		})
		e.edit(fr, titleKey, "Hé")
		Is(Err(careful.Publish(e.ctx, fr, galley.Force, nil)), galley.ErrForbidden)
		Is(Err(careful.Edit(e.ctx, fr, titleKey, e.get(fr).Units[0].Token, "x", nil)), galley.ErrForbidden)
		Equal(textsIn(careful.publish(fr).Content), "Hé, Corps")
		Equal(len(Must(careful.List(e.ctx, home))), 1)
	})
}

func TestAPageWithoutTextsIsNotPassedOffAsTranslated(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.ship(home, object{"Meta": object{"Title": "Hi"}})
		Is(Err(e.Publish(e.ctx, fr, e.get(fr).Token, nil)), galley.ErrInvalid, "finds no text")
		Must(e.Publish(e.ctx, fr, e.get(fr).Token, &translate.PublishOptions{AllowGaps: true}))
	})
}

func TestPublishUnderOtherPolicies(t *testing.T) {
	policies := map[string]galley.Collection{
		"unversioned": {Versioning: galley.Unversioned}, "pruned": {MaxVersions: 1, PrunePublished: true}, "immutable": {Immutable: true},
	}
	for name, policy := range policies {
		t.Run(name, func(t *testing.T) {
			each(t, policy, func(e env) {
				for _, title := range []string{"One", "Two", "Three"} {
					e.ship(home, page(title, "Body"))
					e.fill(fr)
					e.sound()
					e.publish(fr)
				}
				Equal(e.units(fr), "fr:Three published, fr:Body published")
			})
		})
	}
}

func TestATranslationGoesLiveWithOrAfterItsSource(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		items := func() []galley.ReleaseItem {
			return []galley.ReleaseItem{{Ref: fr, Base: e.assemble(fr).Token}, {Ref: home, Base: galley.Force}}
		}
		runDue := func() {
			e.clock.Add(2 * time.Hour.Milliseconds())
			Equal(Must(e.st.Schedules().RunDue(e.ctx)).Failed, nil)
		}
		e.write(home, page("One", ""))
		e.fill(fr)
		Is(Err(e.Publish(e.ctx, fr, galley.Force, nil)), galley.ErrInvalid, "source is not live")
		Must(e.st.Releases().Publish(e.ctx, items(), nil))

		e.write(home, page("Two", ""))
		OK(e.FollowDraft(e.ctx, fr, true))
		Equal([]any{e.fill(fr), e.get(fr).SourceVersion}, []any{[]string{"Two"}, 2})
		Is(Err(e.Publish(e.ctx, fr, galley.Force, nil)), galley.ErrInvalid, "has not been published")
		release := Must(e.st.Releases().Publish(e.ctx, items(), nil))
		Equal(e.live(fr), "fr:Two")
		Must(e.st.Releases().Rollback(e.ctx, release.ID, nil))
		Equal(e.live(fr), "fr:One")

		// A schedule publishes what was assembled for it.
		e.write(home, page("Three", ""))
		e.fill(fr)
		Must(e.st.Schedules().Release(e.ctx, items(), e.now().Add(time.Hour), nil))
		e.edit(fr, titleKey, "Trois")
		runDue()
		Equal([]string{e.live(home), e.live(fr)}, []string{"Three", "fr:Three"})

		// Alone, it is scheduled once its source has been published.
		e.write(home, page("Four", ""))
		e.fill(fr)
		schedule := func() error {
			return Err(e.st.Schedules().Publish(e.ctx, fr, galley.Force, e.now().Add(time.Hour), nil))
		}
		Is(schedule(), galley.ErrInvalid, "assembled")
		e.assemble(fr)
		Is(schedule(), galley.ErrInvalid, "release them together")
		e.ship(home, page("Four", ""))
		OK(schedule())
		runDue()
		Equal(e.live(fr), "fr:Four")

		e.write(home, page("Five", ""))
		OK(e.FollowDraft(e.ctx, fr, false))
		Equal(e.units(fr), "fr:Four published")

		// One that expires while its source is away does not come back.
		Must(e.st.Schedules().Unpublish(e.ctx, fr, e.now().Add(time.Hour), nil))
		OK(e.st.Snapshots().Unpublish(e.ctx, home, nil))
		runDue()
		e.ship(home, page("Five", ""))
		Equal(e.live(fr), "")
	})
}

func TestReadersLoseATranslationWithItsSource(t *testing.T) {
	each(t, galley.Collection{Searched: []string{"/meta/title"}}, func(e env) {
		shown := func(n int) {
			Equal([]int{
				len(Must(e.st.Snapshots().LiveMany(e.ctx, []galley.Ref{fr}))),
				len(Must(e.st.List(e.ctx, "pages", &galley.Query{Locale: "fr"})).Items),
				len(Must(e.st.Search(e.ctx, "salut", &galley.SearchOptions{Locale: "fr"})).Items),
			}, []int{n, n, n})
			Equal(Err(e.Serve(e.ctx, home, "fr")) == nil, n == 1)
			e.sound()
		}
		back := func() { e.ship(home, page("Hi", "")) }
		back()
		e.edit(fr, titleKey, "Salut")
		e.publish(fr)
		e.ship(de, page("Hallo", ""))
		shown(1)
		OK(e.st.Snapshots().Unpublish(e.ctx, home, nil))
		shown(0)
		Equal(e.live(de), "Hallo")
		Must(e.st.Archive(e.ctx, home, nil))
		Is(Err(e.Edit(e.ctx, fr, titleKey, galley.Force, "x", nil)), galley.ErrInvalid, "archived")
		OK(e.st.Unarchive(e.ctx, home))
		shown(0)
		back()
		Must(e.st.Archive(e.ctx, home, nil))
		shown(0)
		OK(e.st.Unarchive(e.ctx, home))
		shown(1)
		Must(e.st.Versions().Delete(e.ctx, home, 1, nil))
		shown(0)
		back()
		shown(1)
		Must(e.st.DeleteLocale(e.ctx, in("en", home), nil))
		shown(0)
		OK(e.st.Snapshots().Unpublish(e.ctx, fr, nil))
		back()
		Equal(e.live(fr), "")
	})
}

func TestATranslationShowsNoAttachmentOfADraft(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.ship(home, page("Hi", "Body"))
		files := &galley.SaveOptions{Attachments: []galley.Upload{{Data: []byte("embargoed")}}}
		Must(e.st.Drafts().Save(e.ctx, home, galley.Force, page("Hi", "Body"), files))
		OK(e.FollowDraft(e.ctx, fr, true))
		e.fill(fr)
		Is(Err(e.Publish(e.ctx, fr, galley.Force, nil)), galley.ErrInvalid, "has not been published")
		Must(e.st.Snapshots().Publish(e.ctx, home, galley.Force, nil))
		Equal(len(Must(e.st.Attachments().List(e.ctx, fr, e.publish(fr).Version, nil)).Items), 1)
	})
}
