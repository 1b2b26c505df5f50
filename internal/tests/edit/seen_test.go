package edit

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func saveOn(e Env, base galley.Token, title string, o galley.SaveOptions) (galley.Draft, error) {
	return e.Drafts().Save(e.Ctx, Hello, base, Post{Title: title}, &o)
}

func TestNoWriteDropsOrPublishesWhatItHasNotSeen(t *testing.T) {
	files, links := galley.SaveOptions{Attachments: PNGs("mine")}, galley.SaveOptions{References: []galley.Reference{}}
	for name, c := range map[string]struct {
		colleague func(Env)
		replacing galley.SaveOptions
	}{
		"added file": {func(e Env) { e.AttachPNG(Hello, 2, "theirs") }, files},
		"saved file": {func(e Env) { e.SaveWith(Hello, "draft", galley.SaveOptions{Attachments: PNGs("theirs")}) }, files},
		"reference":  {func(e Env) { e.SaveWith(Hello, "draft", galley.SaveOptions{References: LinksTo(Key("target"))}) }, links},
		"merged file": {func(e Env) {
			e.SaveWith(e.Branched("b", Hello), "draft", galley.SaveOptions{Attachments: PNGs("theirs")})
			e.MergeB()
		}, files},
	} {
		t.Run(name, func(t *testing.T) {
			Each(t, galley.Collection{}, func(e Env) {
				e.StartLive(Key("target"))
				e.StartLive(Hello)
				seen := e.Save(Hello, "draft").Token
				c.colleague(e.As("editor-2"))
				items := []galley.ReleaseItem{{Ref: Hello, Base: seen}}
				Equal(As[*galley.ConflictError](Err(saveOn(e, seen, "draft", c.replacing))).By, "editor-2")
				Is(Err(e.Drafts().Autosave(e.Ctx, Hello, seen, Post{}, &c.replacing)), galley.ErrConflict)
				Is(Err(e.Drafts().Restore(e.Ctx, Hello, seen, 1, nil)), galley.ErrConflict)
				Is(Err(e.Drafts().Discard(e.Ctx, Hello, seen, nil)), galley.ErrConflict)
				Is(Err(e.Snapshots().Publish(e.Ctx, Hello, seen, nil)), galley.ErrConflict)
				Is(Err(e.Releases().Publish(e.Ctx, items, nil)), galley.ErrConflict)
				Is(Err(e.Schedules().Publish(e.Ctx, Hello, seen, e.InHours(1), nil)), galley.ErrConflict)
				Is(Err(e.Schedules().Release(e.Ctx, items, e.InHours(1), nil)), galley.ErrConflict)

				// A save of the content alone carries it forward.
				d := Must(saveOn(e, seen, "later", galley.SaveOptions{}))
				Equal(len(e.DraftFiles(Hello))+len(e.TargetsOf(Hello, d.Version)), 1)
			})
		})
	}
}

func TestAMergingSaveKeepsAnUnseenFile(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		seen := e.Create(Hello, "one").Token
		e.As("editor-2").AttachPNG(Hello, 1, "theirs")
		if err := Err(saveOn(e, seen, "two", galley.SaveOptions{Merge: true, Attachments: PNGs("mine")})); err != nil {
			Is(err, galley.ErrConflict)
		}
		True(slices.Contains(e.DraftFiles(Hello), "theirs"), e.DraftFiles(Hello))
	})
}

func TestAnActorHasSeenTheirOwnFiles(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		seen := e.Create(Hello, "one").Token
		e.AttachPNG(Hello, 1, "a")
		OK(e.Attachments().Remove(e.Ctx, Hello, 1, e.AttachPNG(Hello, 1, "b").ID))
		Is(Err(e.Snapshots().Publish(e.As("editor-2").Ctx, Hello, seen, nil)), galley.ErrConflict)
		Must(e.Snapshots().Publish(e.Ctx, Hello, seen, nil))
		Equal(e.LiveFiles(Hello), []string{"a"})

		// Their own upload does not hide a colleague's before it.
		d := Must(saveOn(e, seen, "two", galley.SaveOptions{}))
		e.As("editor-2").AttachPNG(Hello, d.Version, "c")
		e.AttachPNG(Hello, d.Version, "d")
		Is(Err(e.Snapshots().Publish(e.Ctx, Hello, d.Token, nil)), galley.ErrConflict)
	})
}

func TestAnUploadOnABranchKeepsItsMakersToken(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.StartB("a=1")
		seen := e.Draft(HelloB).Token
		e.As("editor-2").AttachPNG(Hello, 1, "theirs")
		Is(Err(e.Drafts().Save(e.Ctx, HelloB, seen, Post{}, &galley.SaveOptions{Attachments: PNGs("mine")})), galley.ErrConflict)
		d := e.Save(HelloB, "two")
		e.AttachPNG(HelloB, d.Version, "mine")
		Must(e.Drafts().Save(e.Ctx, HelloB, d.Token, Post{}, &galley.SaveOptions{Attachments: PNGs("theirs", "mine")}))
	})
}

func TestPublishingAnOldVersionPublishesNoUnseenFile(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Hello, "one")
		seen := e.Save(Hello, "two").Token
		e.As("editor-2").AttachPNG(Hello, 1, "unseen")
		Is(Err(e.Snapshots().Publish(e.Ctx, Hello, seen, &galley.PublishOptions{Version: 1})), galley.ErrConflict)
	})
}

func TestStrictTokensRefuseEveryStaleBase(t *testing.T) {
	Each(t, galley.Collection{StrictTokens: true, ConflictWindow: time.Minute}, func(e Env) {
		seen := e.Create(Hello, "one").Token
		e.AttachPNG(Hello, 1, "own")
		Is(Err(saveOn(e, seen, "two", galley.SaveOptions{})), galley.ErrConflict)
		Is(Err(e.Snapshots().Publish(e.Ctx, Hello, seen, nil)), galley.ErrConflict)
		seen = e.Draft(Hello).Token
		e.Save(Hello, "two")
		e.Clock.Add(time.Hour)
		Is(Err(saveOn(e, seen, "three", galley.SaveOptions{})), galley.ErrConflict)
		Must(saveOn(e, galley.Force, "three", galley.SaveOptions{}))
	})
}

func TestAttachingSealsAnAutosave(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Hello, "one")
		d := e.Autosave(Hello, "typing")
		e.As("editor-2").AttachPNG(Hello, d.Version, "theirs")
		form := &galley.SaveOptions{Attachments: PNGs("mine")}
		Is(Err(e.Drafts().Autosave(e.Ctx, Hello, d.Token, Post{Title: "typed"}, form)), galley.ErrConflict)
		Equal(Must(e.Drafts().Autosave(e.Ctx, Hello, e.Draft(Hello).Token, Post{Title: "typed"}, form)).Version, d.Version+1)
		Equal(e.AttachedBytes(Hello, d.Version), []string{"theirs"})
	})
}

func TestOnlyAPublisherChangesTheFilesOfAScheduledVersion(t *testing.T) {
	config := galley.Config{Collections: []galley.Collection{{Name: "posts"}}, Authorize: func(_ context.Context, a galley.Access) error {
		if a.Actor.ID == "writer" && a.Action == galley.ActionPublish {
			return ErrHost
		}
		return nil
	}}
	EachWith(t, config, func(e Env) {
		writer := e.As("writer")
		e.Create(Hello, "one")
		file := writer.AttachPNG(Hello, 1, "seen")
		e.SchedulePublish(Hello, 1, nil)
		Is(Err(e.Attachments().Add(writer.Ctx, Hello, 1, PNGs("unseen")[0])), galley.ErrForbidden)
		Is(e.Attachments().Remove(writer.Ctx, Hello, 1, file.ID), galley.ErrForbidden)
		writer.SaveWith(Hello, "one", galley.SaveOptions{Attachments: PNGs("pending")})
		writer.AttachPNG(Hello, 2, "pending too")
		e.RunDue(1, 1, 0)
		Equal(e.LiveFiles(Hello), []string{"seen"})
	})
}

func TestTheConflictWindowDropsNoUnseenFile(t *testing.T) {
	Each(t, galley.Collection{ConflictWindow: time.Minute}, func(e Env) {
		seen := e.Create(Hello, "one").Token
		e.As("editor-2").AttachPNG(Hello, 1, "theirs")
		e.Clock.Add(time.Hour)
		Is(Err(saveOn(e, seen, "two", galley.SaveOptions{Attachments: PNGs("mine")})), galley.ErrConflict)
	})
}

func TestAnUnversionedSaveKeepsAnUnseenFile(t *testing.T) {
	Each(t, galley.Collection{Versioning: galley.Unversioned}, func(e Env) {
		seen := e.Create(Hello, "one").Token
		e.As("editor-2").AttachPNG(Hello, 1, "theirs")
		Is(Err(saveOn(e, seen, "two", galley.SaveOptions{Attachments: PNGs("mine")})), galley.ErrConflict)
		Must(saveOn(e, seen, "two", galley.SaveOptions{}))
		Equal(e.LiveFiles(Hello), []string{"theirs"})
	})
}

func TestAStaleFormBringsBackNoRemovedFile(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Hello, "one")
		file, seen := e.AttachPNG(Hello, 1, "unlicensed"), e.Draft(Hello).Token
		OK(e.Attachments().Remove(e.As("editor-2").Ctx, Hello, 1, file.ID))
		Is(Err(saveOn(e, seen, "two", galley.SaveOptions{Attachments: PNGs("unlicensed")})), galley.ErrConflict)
		Must(saveOn(e, seen, "two", galley.SaveOptions{Merge: true}))
		Equal(e.DraftFiles(Hello), nil)
	})
}

func TestDiscardingAReferenceDoesNotRefuseASaveOfFiles(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.StartLive(Key("target"))
		e.Create(Hello, "one")
		e.Publish(Hello)
		seen := e.SaveWith(Hello, "one", galley.SaveOptions{References: LinksTo(Key("target"))}).Token
		e.As("editor-2").Discard(Hello)
		Must(saveOn(e, seen, "two", galley.SaveOptions{Attachments: PNGs("mine")}))
		Equal(e.DraftFiles(Hello), []string{"mine"})
	})
}
