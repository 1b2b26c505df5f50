package faults

import (
	"bytes"
	"context"
	"strings"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate/catalog"
	"github.com/galley/galley/translate/glossary"
)

// write is one use of a public method that succeeds on a site as it was built.
type write struct {
	name string
	// stepwise is set if it is documented to keep what it has finished before an error.
	stepwise bool
	idle     bool   // it changes nothing even when it succeeds
	unbound  bool   // it cannot be made in a host's transaction
	damage   string // SQL that gives it something to mend
	run      func(ctx context.Context, s site) error
}

func writes() []write {
	force, french, pair := galley.Force, in("fr", news), Map([]galley.Ref{chapter, memo}, forced)
	laden := &galley.SaveOptions{Attachments: []galley.Upload{upload("new")}, References: []galley.Reference{{To: news, Version: 1}}}
	terms := Must(glossary.Read(strings.NewReader("en,de\nbook,Buch\n"), nil))
	return []write{
		{name: "Drafts.Create", run: func(ctx context.Context, s site) error {
			return Err(s.Drafts().Create(ctx, key("new"), titled("new"), &galley.CreateOptions{
				SaveOptions: *laden, Parent: book, Aliases: []string{"/new"},
			}))
		}},
		{name: "Drafts.Create on a branch", run: func(ctx context.Context, s site) error {
			return Err(s.Drafts().Create(ctx, on("spring", key("new")), titled("new"), nil))
		}},
		{name: "Drafts.Save", run: func(ctx context.Context, s site) error {
			return Err(s.Drafts().Save(ctx, chapter, force, titled("new"), laden))
		}},
		{name: "Drafts.Save that merges", run: func(ctx context.Context, s site) error {
			return Err(s.Drafts().Save(ctx, chapter, s.stale, post{Title: "chapter 2", Body: "new"}, &galley.SaveOptions{Merge: true}))
		}},
		{name: "Drafts.Save that forks", run: func(ctx context.Context, s site) error {
			return Err(s.Drafts().Save(ctx, on("autumn", chapter), force, titled("new"), nil))
		}},
		{name: "Drafts.Create of a locale", run: func(ctx context.Context, s site) error {
			return Err(s.Drafts().Create(ctx, in("de", book), titled("neu"), nil))
		}},
		{name: "Drafts.Save that prunes", run: func(ctx context.Context, s site) error {
			return Err(s.Drafts().Save(ctx, diary, force, titled("new"), nil))
		}},
		{name: "Drafts.Save without versions", run: func(ctx context.Context, s site) error {
			return Err(s.Drafts().Save(ctx, notice, force, titled("new"), nil))
		}},
		{name: "Drafts.Autosave", run: func(ctx context.Context, s site) error {
			return Err(s.Drafts().Autosave(ctx, memo, force, titled("new"), nil))
		}},
		{name: "Drafts.Restore", run: func(ctx context.Context, s site) error {
			return Err(s.Drafts().Restore(ctx, chapter, force, 1, nil))
		}},
		{name: "Drafts.Discard", run: func(ctx context.Context, s site) error {
			return Err(s.Drafts().Discard(ctx, chapter, force, nil))
		}},
		{name: "Snapshots.Publish", run: func(ctx context.Context, s site) error {
			return Err(s.Snapshots().Publish(ctx, chapter, force, nil))
		}},
		{name: "Snapshots.Publish of an old version", run: func(ctx context.Context, s site) error {
			return Err(s.Snapshots().Publish(ctx, chapter, force, &galley.PublishOptions{Version: 1}))
		}},
		{name: "Snapshots.Unpublish", run: func(ctx context.Context, s site) error {
			return s.Snapshots().Unpublish(ctx, news, nil)
		}},
		{name: "Versions.Delete", run: func(ctx context.Context, s site) error {
			return Err(s.Versions().Delete(ctx, chapter, 2, &galley.DeleteOptions{NoFallback: true}))
		}},
		{name: "Versions.Delete of the draft", run: func(ctx context.Context, s site) error {
			return Err(s.Versions().Delete(ctx, memo, 2, nil))
		}},
		{name: "Versions.Pin", run: func(ctx context.Context, s site) error {
			return s.Versions().Pin(ctx, chapter, 1)
		}},
		{name: "Versions.Unpin", run: func(ctx context.Context, s site) error {
			return s.Versions().Unpin(ctx, book, 1)
		}},
		{name: "Versions.MarkViewed", run: func(ctx context.Context, s site) error {
			return s.Versions().MarkViewed(ctx, chapter, 1)
		}},
		{name: "Versions.Prune", run: func(ctx context.Context, s site) error {
			return Err(s.Versions().Prune(ctx, diary))
		}},
		{name: "Attachments.Add", run: func(ctx context.Context, s site) error {
			return Err(s.Attachments().Add(ctx, chapter, 3, upload("new")))
		}},
		{name: "Attachments.Remove", run: func(ctx context.Context, s site) error {
			return s.Attachments().Remove(ctx, chapter, 2, s.attachment)
		}},
		{name: "Annotations.Add", run: func(ctx context.Context, s site) error {
			return Err(s.Annotations().Add(ctx, chapter, 3, galley.AnnotationFootnote, "new", &galley.AnnotateOptions{Span: galley.Span{Field: "/title", End: 2}}))
		}},
		{name: "Annotations.Remove", run: func(ctx context.Context, s site) error {
			return s.Annotations().Remove(ctx, chapter, 2, s.annotation)
		}},
		{name: "Documents.AddAlias", run: func(ctx context.Context, s site) error {
			return s.Documents().AddAlias(ctx, book, "/new")
		}},
		{name: "Documents.RemoveAlias", run: func(ctx context.Context, s site) error {
			return s.Documents().RemoveAlias(ctx, book, "/book")
		}},
		{name: "Documents.Move", run: func(ctx context.Context, s site) error {
			return s.Documents().Move(ctx, memo, book, 1)
		}},
		{name: "Documents.SetAudience", run: func(ctx context.Context, s site) error {
			return s.Documents().SetAudience(ctx, book, galley.Audience{Visibility: galley.VisibilityPrivate, Owner: "editor-1"}, &galley.AudienceOptions{Descendants: true})
		}},
		{name: "Archive", run: func(ctx context.Context, s site) error {
			return Err(s.Archive(ctx, book, nil))
		}},
		{name: "Unarchive", run: func(ctx context.Context, s site) error {
			return s.Unarchive(ctx, shelved)
		}},
		{name: "Delete", run: func(ctx context.Context, s site) error {
			return Err(s.Delete(ctx, book, &galley.DeleteOptions{IgnoreReferences: true}))
		}},
		{name: "Delete as a dry run", idle: true, run: func(ctx context.Context, s site) error {
			return Err(s.Delete(ctx, memo, &galley.DeleteOptions{DryRun: true}))
		}},
		{name: "DeleteLocale", run: func(ctx context.Context, s site) error {
			return Err(s.DeleteLocale(ctx, in("de", chapter), nil))
		}},
		{name: "Branches.Create", run: func(ctx context.Context, s site) error {
			return Err(s.Branches().Create(ctx, "new", nil))
		}},
		{name: "Branches.Update", run: func(ctx context.Context, s site) error {
			return Err(s.Branches().Update(ctx, "spring", nil))
		}},
		{name: "Branches.Merge", run: func(ctx context.Context, s site) error {
			return Err(s.Branches().Merge(ctx, "spring", nil))
		}},
		{name: "Branches.Release", run: func(ctx context.Context, s site) error {
			return Err(s.Branches().Release(ctx, "spring", nil))
		}},
		{name: "Branches.Abandon", run: func(ctx context.Context, s site) error {
			return s.Branches().Abandon(ctx, "spring")
		}},
		{name: "Branches.Delete", run: func(ctx context.Context, s site) error {
			return Err(s.Branches().Delete(ctx, "winter", nil))
		}},
		{name: "Reviews.Request", run: func(ctx context.Context, s site) error {
			return Err(s.Reviews().Request(ctx, "spring", []string{"editor-2", "editor-3"}, nil))
		}},
		{name: "Reviews.Approve", run: func(ctx context.Context, s site) error {
			return Err(s.Reviews().Approve(ctx, "autumn", s.review, "good"))
		}},
		{name: "Reviews.RequestChanges", run: func(ctx context.Context, s site) error {
			return Err(s.Reviews().RequestChanges(ctx, "autumn", s.review, "not yet"))
		}},
		{name: "Notifications.MarkRead", run: func(ctx context.Context, s site) error {
			return s.Notifications().MarkRead(ctx, s.notification)
		}},
		{name: "Notifications.MarkAllRead", run: func(ctx context.Context, s site) error {
			return s.Notifications().MarkAllRead(ctx)
		}},
		{name: "Releases.Publish", run: func(ctx context.Context, s site) error {
			return Err(s.Releases().Publish(ctx, pair, nil))
		}},
		{name: "Releases.Rollback", run: func(ctx context.Context, s site) error {
			return Err(s.Releases().Rollback(ctx, s.release, nil))
		}},
		{name: "Schedules.Publish", run: func(ctx context.Context, s site) error {
			return Err(s.Schedules().Publish(ctx, memo, force, s.now.Add(time.Hour), nil))
		}},
		{name: "Schedules.Unpublish", run: func(ctx context.Context, s site) error {
			return Err(s.Schedules().Unpublish(ctx, news, s.now.Add(time.Hour), nil))
		}},
		{name: "Schedules.Release", run: func(ctx context.Context, s site) error {
			return Err(s.Schedules().Release(ctx, pair, s.now.Add(time.Hour), nil))
		}},
		{name: "Schedules.ReleaseBranch", run: func(ctx context.Context, s site) error {
			return Err(s.Schedules().ReleaseBranch(ctx, "autumn", s.now.Add(time.Hour), nil))
		}},
		{name: "Schedules.Move", run: func(ctx context.Context, s site) error {
			return s.Schedules().Move(ctx, s.schedule, s.now.Add(time.Hour))
		}},
		{name: "Schedules.Cancel", run: func(ctx context.Context, s site) error {
			return s.Schedules().Cancel(ctx, s.schedule)
		}},
		{name: "Schedules.RunDue", stepwise: true, run: func(ctx context.Context, s site) error {
			return Err(s.Schedules().RunDue(ctx))
		}},
		{name: "Events.Trim", stepwise: true, unbound: true, run: func(ctx context.Context, s site) error {
			return Err(s.Events().Trim(ctx, s.now))
		}},
		{name: "Import", stepwise: true, run: func(ctx context.Context, s site) error {
			return Err(s.Import(ctx, bytes.NewReader(s.export), nil))
		}},
		{name: "Reindex", stepwise: true, damage: "UPDATE galley_lines SET indexed_by = 'older' WHERE id = 1", run: func(ctx context.Context, s site) error {
			return Err(s.Reindex(ctx, nil))
		}},
		{name: "Repair", stepwise: true, damage: "DELETE FROM galley_attachments", run: func(ctx context.Context, s site) error {
			return Err(s.Repair(ctx, &galley.RepairOptions{Ref: chapter, Deep: true}))
		}},
		{name: "Transact", run: func(ctx context.Context, s site) error {
			return s.Transact(ctx, func(ctx context.Context, tx *galley.Store) error {
				d, err := tx.Drafts().Save(ctx, memo, force, titled("new"), nil)
				if err != nil {
					return err
				}
				return Err(tx.Snapshots().Publish(ctx, memo, d.Token, nil))
			})
		}},
		{name: "translate.Edit", run: func(ctx context.Context, s site) error {
			return Err(s.translations().Edit(ctx, in("fr", book), titleKey(book), force, "livre", nil))
		}},
		{name: "translate.Confirm", run: func(ctx context.Context, s site) error {
			return Err(s.translations().Confirm(ctx, french, titleKey(news), force))
		}},
		{name: "translate.FollowDraft", run: func(ctx context.Context, s site) error {
			return s.translations().FollowDraft(ctx, french, true)
		}},
		{name: "translate.Assemble", run: func(ctx context.Context, s site) error {
			return Err(s.translations().Assemble(ctx, french, force, nil))
		}},
		{name: "translate.Publish", run: func(ctx context.Context, s site) error {
			return Err(s.translations().Publish(ctx, french, force, nil))
		}},
		{name: "translate.Import", run: func(ctx context.Context, s site) error {
			return Err(s.translations().Import(ctx, in("de", app), strings.NewReader(`{"close": "Zu"}`), nil))
		}},
		{name: "translate.Translate", stepwise: true, run: func(ctx context.Context, s site) error {
			return Err(s.translations().Translate(ctx, in("fr", book), shouter{}, nil))
		}},
		{name: "catalog.Create", run: func(ctx context.Context, s site) error {
			return Err(catalog.Create(ctx, s.Store, galley.Ref{Collection: "strings", Key: "new"}, []string{"de"}, nil))
		}},
		{name: "catalog.AddKey", run: func(ctx context.Context, s site) error {
			return Err(s.project().AddKey(ctx, "new", "New", ""))
		}},
		{name: "catalog.RenameKey", run: func(ctx context.Context, s site) error {
			return s.project().RenameKey(ctx, "open", "new")
		}},
		{name: "catalog.DeleteKeys", run: func(ctx context.Context, s site) error {
			return s.project().DeleteKeys(ctx, "open", "close")
		}},
		{name: "catalog.SetContext", run: func(ctx context.Context, s site) error {
			return Err(s.project().SetContext(ctx, "open", "A button"))
		}},
		{name: "catalog.SetLocales", run: func(ctx context.Context, s site) error {
			return s.project().SetLocales(ctx, []string{"fr"})
		}},
		{name: "catalog.Set", run: func(ctx context.Context, s site) error {
			return Err(s.project().Set(ctx, "de", "close", force, "Zu", nil))
		}},
		{name: "catalog.SetMany", run: func(ctx context.Context, s site) error {
			return Err(s.project().SetMany(ctx, "de", map[string]catalog.Change{"close": {Text: "Zu"}, "new": {Text: "Neu"}}, &catalog.SetOptions{AddKeys: true}))
		}},
		{name: "catalog.Unset", run: func(ctx context.Context, s site) error {
			return s.project().Unset(ctx, "de", "open", force)
		}},
		{name: "catalog.Restore", run: func(ctx context.Context, s site) error {
			return Err(s.project().Restore(ctx, "de", "open", force, 1, nil))
		}},
		{name: "catalog.Publish", run: func(ctx context.Context, s site) error {
			return Err(s.project().Publish(ctx, "de", nil))
		}},
		{name: "glossary.Save", run: func(ctx context.Context, s site) error {
			return Err(glossary.Save(ctx, s.Store, galley.Ref{Collection: "diaries", Key: "terms"}, "", terms))
		}},
	}
}
