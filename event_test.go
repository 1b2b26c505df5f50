package galley_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func (e env) feedKinds(o galley.EventListOptions) []galley.EventKind {
	return Map(Must(e.Events().List(e.ctx, &o)).Items, func(e galley.Event) galley.EventKind { return e.Kind })
}

func feedTexts(events []galley.Event) []string {
	return Map(events, func(e galley.Event) string { return strings.TrimSpace(string(e.Kind) + " " + e.Ref.Key) })
}

func TestEventsAreFoundByDocumentActorKindAndTime(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.create(hello, "one")
		e.clock.add(time.Hour)
		e.as("editor-2").publish(hello)
		e.clock.add(time.Hour)
		e.create(e.releaseRef("work", key("new")), "new")
		expect := func(o galley.EventListOptions, want ...string) {
			Equal(feedTexts(Must(e.Events().List(e.ctx, &o)).Items), want)
		}
		expect(galley.EventListOptions{Collection: "posts", Key: "hello"}, "published hello", "created hello")
		expect(galley.EventListOptions{Actor: "editor-2"}, "published hello")
		expect(galley.EventListOptions{Kinds: []galley.EventKind{galley.EventCreated, "unknown"}}, "created new", "created hello")
		expect(galley.EventListOptions{Since: e.dueIn(-1), Until: e.dueIn(0)}, "published hello")
		expect(galley.EventListOptions{Branch: "work"}, "created new", "branch-created")
		expect(galley.EventListOptions{Branch: "main"}, "published hello", "created hello")
		expect(galley.EventListOptions{Cursor: Must(e.Events().List(e.ctx, &galley.EventListOptions{Limit: 3})).Next}, "created hello")
		for _, o := range []galley.EventListOptions{{Key: "hello"}, {Actor: "\x00"}, {Cursor: "?"}, {Limit: -1}} {
			Is(Err(e.Events().List(e.ctx, &o)), galley.ErrInvalid)
		}
	})
}

func TestEventsAreAsVisibleAsTheirDocumentIsOrLastWas(t *testing.T) {
	eachWith(t, exportConfig, func(e env) {
		expect := func(e env, want ...string) {
			listed := feedTexts(Must(e.Events().List(e.ctx, &galley.EventListOptions{Kinds: []galley.EventKind{galley.EventCreated, galley.EventDeleted}})).Items)
			slices.Reverse(listed)
			Equal(listed, want)
			Equal(feedTexts(e.feedAfter("", galley.FollowOptions{Kinds: []galley.EventKind{galley.EventCreated, galley.EventDeleted}})), want)
		}
		for _, v := range []galley.Visibility{galley.VisibilityPrivate, galley.VisibilityTeam, galley.VisibilityPublic} {
			e.create(key(string(v)), "title")
			OK(e.Documents().SetAudience(e.ctx, key(string(v)), galley.Audience{Visibility: v, Team: "red"}, nil))
		}
		member := galley.Actor{ID: "editor-2", Teams: []string{"red"}}
		expect(e.by(galley.Actor{}), "created public")
		expect(e.by(member), "created team", "created public")
		expect(e.refusingTo(galley.ActionReadDraft, "team"), "created private", "created public")

		for _, k := range []string{"private", "team", "public"} {
			Must(e.Delete(e.ctx, key(k), nil))
		}
		e.as("editor-3").create(key("private"), "another, and public")
		other := e.onOtherEngine()
		Must(other.importText(e.exportText()))
		for _, e := range []env{e, other} {
			all := []string{"created private", "created team", "created public", "deleted private", "deleted team", "deleted public", "created private"}
			expect(e, all...)
			expect(e.by(galley.Actor{System: true}), all...)
			expect(e.by(member), "created team", "created public", "deleted team", "deleted public", "created private")
			expect(e.as("editor-3"), "created public", "deleted public", "created private")
		}
	})
}
