package feed

import (
	"slices"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestEventsAreFoundByDocumentActorKindAndTime(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Hello, "one")
		e.Clock.Add(time.Hour)
		e.As("editor-2").Publish(Hello)
		e.Clock.Add(time.Hour)
		e.Create(e.Branched("work", Key("new")), "new")
		expect := func(o galley.EventListOptions, want ...string) {
			Equal(EventTexts(Must(e.Events().List(e.Ctx, &o)).Items), want)
		}
		expect(galley.EventListOptions{Collection: "posts", Key: "hello"}, "published hello", "created hello")
		expect(galley.EventListOptions{Actor: "editor-2"}, "published hello")
		expect(galley.EventListOptions{Kinds: []galley.EventKind{galley.EventCreated, "unknown"}}, "created new", "created hello")
		expect(galley.EventListOptions{Since: e.InHours(-1), Until: e.InHours(0)}, "published hello")
		expect(galley.EventListOptions{Branch: "work"}, "created new", "branch-created")
		expect(galley.EventListOptions{Branch: "main"}, "published hello", "created hello")
		expect(galley.EventListOptions{Cursor: Must(e.Events().List(e.Ctx, &galley.EventListOptions{Limit: 3})).Next}, "created hello")
		for _, o := range []galley.EventListOptions{{Key: "hello"}, {Actor: "\x00"}, {Cursor: "?"}, {Limit: -1}} {
			Is(Err(e.Events().List(e.Ctx, &o)), galley.ErrInvalid)
		}
	})
}

func TestEventsAreAsVisibleAsTheirDocumentIsOrLastWas(t *testing.T) {
	EachWith(t, ExportConfig, func(e Env) {
		expect := func(e Env, want ...string) {
			listed := EventTexts(Must(e.Events().List(e.Ctx, &galley.EventListOptions{Kinds: []galley.EventKind{galley.EventCreated, galley.EventDeleted}})).Items)
			slices.Reverse(listed)
			Equal(listed, want)
			Equal(EventTexts(e.Follow("", galley.FollowOptions{Kinds: []galley.EventKind{galley.EventCreated, galley.EventDeleted}})), want)
		}
		for _, v := range []galley.Visibility{galley.VisibilityPrivate, galley.VisibilityTeam, galley.VisibilityPublic} {
			e.Create(Key(string(v)), "title")
			OK(e.Documents().SetAudience(e.Ctx, Key(string(v)), galley.Audience{Visibility: v, Team: "red"}, nil))
		}
		member := galley.Actor{ID: "editor-2", Teams: []string{"red"}}
		expect(e.By(galley.Actor{}), "created public")
		expect(e.By(member), "created team", "created public")
		expect(e.RefusingTo(galley.ActionReadDraft, "team"), "created private", "created public")

		for _, k := range []string{"private", "team", "public"} {
			Must(e.Delete(e.Ctx, Key(k), nil))
		}
		e.As("editor-3").Create(Key("private"), "another, and public")
		other := e.OnOtherEngine()
		Must(other.ImportText(e.ExportText()))
		for _, e := range []Env{e, other} {
			all := []string{"created private", "created team", "created public", "deleted private", "deleted team", "deleted public", "created private"}
			expect(e, all...)
			expect(e.By(galley.Actor{System: true}), all...)
			expect(e.By(member), "created team", "created public", "deleted team", "deleted public", "created private")
			expect(e.As("editor-3"), "created public", "deleted public", "created private")
		}
	})
}
