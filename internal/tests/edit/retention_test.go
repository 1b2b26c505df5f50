package edit

import (
	"strconv"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestRetentionSparesPublishedAndPinned(t *testing.T) {
	Each(t, galley.Collection{MaxVersions: 2}, func(e Env) {
		e.Create(Hello, "1")
		e.Publish(Hello)
		e.Save(Hello, "2", "3")
		OK(e.Versions().Pin(e.Ctx, Hello, 3))
		e.Save(Hello, "4")
		e.Publish(Hello)
		e.Save(Hello, "5", "6", "7", "8")
		Equal(e.Numbers(Hello), []int{8, 7, 4, 3, 1})
		Equal(Map(e.History(Hello), func(v galley.VersionInfo) int { return v.Parent }), []int{7, 4, 3, 1, 0})
		Is(Err(e.Versions().Get(e.Ctx, Hello, 2)), galley.ErrNotFound, "version 2 was pruned")
		Is(Err(e.Drafts().Restore(e.Ctx, Hello, galley.Force, 2, nil)), galley.ErrNotFound, "pruned")

		OK(e.Versions().Unpin(e.Ctx, Hello, 3))
		Equal(Must(e.Versions().Prune(e.Ctx, Hello)), 1)
		Equal(e.EventKinds()[0], galley.EventPruned)
		for _, n := range []int{8, 7, 4, 1} {
			Equal(Title(e.Version(Hello, n).Content), strconv.Itoa(n))
		}
	})
}

func TestPrunedSnapshotIsNeverANeighbour(t *testing.T) {
	Each(t, galley.Collection{MaxVersions: 1, PrunePublished: true}, func(e Env) {
		e.Create(Hello, "1")
		OK(e.Versions().Pin(e.Ctx, Hello, 1))
		e.Publish(Hello)
		e.Save(Hello, "2")
		gone := e.Publish(Hello)
		e.Save(Hello, "3")
		e.Publish(Hello)
		OK(e.Snapshots().Unpublish(e.Ctx, Hello, nil))
		e.Save(Hello, "4", "5")
		Equal(e.Numbers(Hello), []int{5, 3, 1})
		Is(Err(e.Snapshots().Get(e.Ctx, Hello, 2)), galley.ErrNotFound, "snapshot 2 was pruned")
		Is(Err(e.Snapshots().AsOf(e.Ctx, Hello, gone.PublishedAt)), galley.ErrNotFound, "pruned")
		Equal(e.Publish(Hello).Number, 4)
	})
}

func TestPruneIsPerDocumentAndByNumber(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		refs := []galley.Ref{Key("a"), Key("b"), In("fr", Key("b"))}
		for _, ref := range refs {
			e.Create(ref, "1")
			e.Clock.Add(-time.Hour)
			e.Save(ref, "2", "3", "4")
		}
		e = e.Reopen(galley.Collection{MaxVersions: 2})
		e.Save(refs[0], "5")
		Equal(Map(refs, e.Numbers), [][]int{{5, 4}, {4, 3, 2, 1}, {4, 3, 2, 1}})
		Equal(Must(e.Versions().Prune(e.Ctx, galley.Ref{Collection: "posts"})), 4)
		Equal(Map(refs, e.Numbers), [][]int{{5, 4}, {4, 3}, {4, 3}})
	})
}

func TestRetentionByAge(t *testing.T) {
	Each(t, galley.Collection{MaxAge: time.Hour}, func(e Env) {
		e.Create(Hello, "1")
		e.Clock.Add(40 * time.Minute)
		e.Save(Hello, "2")
		e.Clock.Add(40 * time.Minute)
		e.Save(Hello, "3")
		Equal(e.Numbers(Hello), []int{3, 2})
		e.Publish(Hello)
		e.Save(Hello, "4")
		Must(e.Drafts().Discard(e.Ctx, Hello, galley.Force, nil))
		e.Clock.Add(48 * time.Hour)
		Equal(Must(e.Versions().Prune(e.Ctx, Hello)), 2)
		Equal(e.Save(Hello, "5").Version, 5)
		Equal(e.Numbers(Hello), []int{5, 3})
	})
}

func TestRetentionSparesWhatIsAnchoredOrReferenced(t *testing.T) {
	Each(t, galley.Collection{MaxVersions: 1}, func(e Env) {
		e.Create(Hello, "1")
		OK(e.TryReferrer(Key("a"), galley.Reference{To: Hello, Version: 1}))
		e.Save(Hello, "2")
		e.Annotate(Hello, 2, "why?")
		e.SaveWith(Hello, "3", galley.SaveOptions{Attachments: PNGs("cat")})
		e.SaveWith(Hello, "4", galley.SaveOptions{Attachments: []galley.Upload{}})
		e.Save(Hello, "5")
		Equal(e.Numbers(Hello), []int{5, 3, 2, 1})

		e = e.Reopen(galley.Collection{MaxVersions: 1, PruneAnchored: true})
		Must(e.Archive(e.Ctx, Hello, &galley.ArchiveOptions{IgnoreReferences: true}))
		Equal(Must(e.Versions().Prune(e.Ctx, Hello)), 0)
		OK(e.Unarchive(e.Ctx, Hello))
		Equal(Must(e.Versions().Prune(e.Ctx, Hello)), 2)
		Equal(e.Numbers(Hello), []int{5, 1})
		Equal(e.QueryInt("SELECT count(*) FROM galley_files"), 0)
	})
}
