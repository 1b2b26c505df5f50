package galley_test

import (
	"strconv"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func TestRetentionSparesPublishedAndPinned(t *testing.T) {
	each(t, galley.Collection{MaxVersions: 2}, func(e env) {
		e.create(hello, "1")
		e.publish(hello)
		e.save(hello, "2", "3")
		OK(e.Versions().Pin(e.ctx, hello, 3))
		e.save(hello, "4")
		e.publish(hello)
		e.save(hello, "5", "6", "7", "8")
		Equal(e.numbers(hello), []int{8, 7, 4, 3, 1})
		Equal(Map(e.history(hello), func(v galley.VersionInfo) int { return v.Parent }), []int{7, 4, 3, 1, 0})
		Is(Err(e.Versions().Get(e.ctx, hello, 2)), galley.ErrNotFound, "version 2 was pruned")
		Is(Err(e.Drafts().Restore(e.ctx, hello, galley.Force, 2, nil)), galley.ErrNotFound, "pruned")

		OK(e.Versions().Unpin(e.ctx, hello, 3))
		Equal(Must(e.Versions().Prune(e.ctx, hello)), 1)
		Equal(e.events()[0], galley.EventPruned)
		for _, n := range []int{8, 7, 4, 1} {
			Equal(title(e.version(hello, n).Content), strconv.Itoa(n))
		}
	})
}

func TestPrunedSnapshotIsNeverANeighbour(t *testing.T) {
	each(t, galley.Collection{MaxVersions: 1, PrunePublished: true}, func(e env) {
		e.create(hello, "1")
		OK(e.Versions().Pin(e.ctx, hello, 1))
		e.publish(hello)
		e.save(hello, "2")
		gone := e.publish(hello)
		e.save(hello, "3")
		e.publish(hello)
		OK(e.Snapshots().Unpublish(e.ctx, hello, nil))
		e.save(hello, "4", "5")
		Equal(e.numbers(hello), []int{5, 3, 1})
		Is(Err(e.Snapshots().Get(e.ctx, hello, 2)), galley.ErrNotFound, "snapshot 2 was pruned")
		Is(Err(e.Snapshots().AsOf(e.ctx, hello, gone.PublishedAt)), galley.ErrNotFound, "pruned")
		Equal(e.publish(hello).Number, 4)
	})
}

func TestPruneIsPerDocumentAndByNumber(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		refs := []galley.Ref{key("a"), key("b"), in("fr", key("b"))}
		for _, ref := range refs {
			e.create(ref, "1")
			e.clock.add(-time.Hour)
			e.save(ref, "2", "3", "4")
		}
		e = e.reopen(galley.Collection{MaxVersions: 2})
		e.save(refs[0], "5")
		Equal(Map(refs, e.numbers), [][]int{{5, 4}, {4, 3, 2, 1}, {4, 3, 2, 1}})
		Equal(Must(e.Versions().Prune(e.ctx, galley.Ref{Collection: "posts"})), 4)
		Equal(Map(refs, e.numbers), [][]int{{5, 4}, {4, 3}, {4, 3}})
	})
}

func TestRetentionByAge(t *testing.T) {
	each(t, galley.Collection{MaxAge: time.Hour}, func(e env) {
		e.create(hello, "1")
		e.clock.add(40 * time.Minute)
		e.save(hello, "2")
		e.clock.add(40 * time.Minute)
		e.save(hello, "3")
		Equal(e.numbers(hello), []int{3, 2})
		e.publish(hello)
		e.save(hello, "4")
		Must(e.Drafts().Discard(e.ctx, hello, galley.Force, nil))
		e.clock.add(48 * time.Hour)
		Equal(Must(e.Versions().Prune(e.ctx, hello)), 2)
		Equal(e.save(hello, "5").Version, 5)
		Equal(e.numbers(hello), []int{5, 3})
	})
}

func TestRetentionSparesWhatIsAnchoredOrReferenced(t *testing.T) {
	each(t, galley.Collection{MaxVersions: 1}, func(e env) {
		e.create(hello, "1")
		OK(e.tryReferrer(key("a"), galley.Reference{To: hello, Version: 1}))
		e.save(hello, "2")
		e.annotateVersion(hello, 2, "why?")
		e.saveAnchored(hello, "3", galley.SaveOptions{Attachments: pngUploads("cat")})
		e.saveAnchored(hello, "4", galley.SaveOptions{Attachments: []galley.Upload{}})
		e.save(hello, "5")
		Equal(e.numbers(hello), []int{5, 3, 2, 1})

		e = e.reopen(galley.Collection{MaxVersions: 1, PruneAnchored: true})
		Must(e.Archive(e.ctx, hello, &galley.ArchiveOptions{IgnoreReferences: true}))
		Equal(Must(e.Versions().Prune(e.ctx, hello)), 0)
		OK(e.Unarchive(e.ctx, hello))
		Equal(Must(e.Versions().Prune(e.ctx, hello)), 2)
		Equal(e.numbers(hello), []int{5, 1})
		Equal(e.count("SELECT count(*) FROM galley_files"), 0)
	})
}
