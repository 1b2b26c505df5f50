package galley_test

import (
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func (e env) saveAnchored(ref galley.Ref, title string, o galley.SaveOptions) galley.Draft {
	return Must(e.Drafts().Save(e.ctx, ref, galley.Force, post{Title: title}, &o))
}

func (e env) restoreVersion(ref galley.Ref, version int) galley.Draft {
	return Must(e.Drafts().Restore(e.ctx, ref, galley.Force, version, nil))
}

func TestAttachmentsAndReferencesCarryForward(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.create(key("a"), "a")
		e.create(hello, "1")
		e.saveAnchored(hello, "2", galley.SaveOptions{Attachments: pngUploads("cat", "cat", "dog"), References: linksTo(key("a"))})
		e.annotateVersion(hello, 2, "stays")
		e.save(hello, "3")
		Equal(e.attachedBytes(hello, 3), []string{"cat", "dog"})
		Equal(e.attachedTo(hello, 3)[0].ID, e.attachedTo(hello, 2)[0].ID)
		Equal(e.targetsOf(hello, 3), []galley.Ref{key("a")})
		Equal(Must(e.Annotations().List(e.ctx, hello, 3, nil)).Items, nil)
		Equal(e.count("SELECT count(*) FROM galley_files"), 2)

		// Giving the same again adds nothing. Giving others adds a version, even with the same text.
		Equal(e.saveAnchored(hello, "3", galley.SaveOptions{Attachments: pngUploads("cat", "dog"), References: linksTo(key("a"))}).Version, 3)
		Equal(e.saveAnchored(hello, "3", galley.SaveOptions{Attachments: pngUploads("dog", "owl")}).Version, 4)
		Equal(e.attachedBytes(hello, 4), []string{"dog", "owl"})
		Equal(e.saveAnchored(hello, "3", galley.SaveOptions{References: []galley.Reference{}}).Version, 5)
		Equal(e.targetsOf(hello, 5), nil)

		// A restore brings back its version's own, whether or not the text differs.
		Equal(e.restoreVersion(hello, 4).Version, 6)
		Equal(e.targetsOf(hello, 6), []galley.Ref{key("a")})
		Equal(e.restoreVersion(hello, 3).Version, 7)
		Equal(e.attachedBytes(hello, 7), []string{"cat", "dog"})
		Equal(e.restoreVersion(hello, 3).Version, 7)
		Equal(e.restoreVersion(hello, 1).Version, 8)
		True(len(e.attachedTo(hello, 8))+len(e.targetsOf(hello, 8)) == 0)

		// Bytes go with the last version that has them.
		for _, step := range [][2]int{{4, 0}, {5, 0}, {6, 1}, {2, 0}, {7, 0}, {3, 2}} {
			Equal(e.dropVersion(hello, step[0], galley.DeleteOptions{}).Files, step[1])
		}
	})
}

func TestReplacedAutosaveLeavesNothingBehind(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		autosave := func(title string, files ...string) int {
			opts := &galley.SaveOptions{Attachments: pngUploads(files...)}
			return Must(e.Drafts().Autosave(e.ctx, hello, e.draft(hello).Token, post{Title: title}, opts)).Version
		}
		e.create(hello, "0")
		e.save(hello, "shared text")
		Equal(autosave("shared text", "cat"), 3)
		e.dropVersion(hello, 2, galley.DeleteOptions{})
		Equal(autosave("other", "dog"), 3)
		Equal(e.autosave(hello, "again").Version, 3)
		Equal(e.attachedBytes(hello, 3), []string{"dog"})
		Equal(e.count("SELECT count(*) FROM galley_files"), 1)
		Equal(e.tablesHolding("shared text"), nil)
	})
}
