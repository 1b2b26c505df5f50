package document

import (
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestAttachmentsAndReferencesCarryForward(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Key("a"), "a")
		e.Create(Hello, "1")
		e.SaveWith(Hello, "2", galley.SaveOptions{Attachments: PNGs("cat", "cat", "dog"), References: LinksTo(Key("a"))})
		e.Annotate(Hello, 2, "stays")
		e.Save(Hello, "3")
		Equal(e.AttachedBytes(Hello, 3), []string{"cat", "dog"})
		Equal(e.AttachedTo(Hello, 3)[0].ID, e.AttachedTo(Hello, 2)[0].ID)
		Equal(e.TargetsOf(Hello, 3), []galley.Ref{Key("a")})
		Equal(Must(e.Annotations().List(e.Ctx, Hello, 3, nil)).Items, nil)
		Equal(e.QueryInt("SELECT count(*) FROM galley_files"), 2)

		// Giving the same again adds nothing. Giving others adds a version, even with the same text.
		Equal(e.SaveWith(Hello, "3", galley.SaveOptions{Attachments: PNGs("cat", "dog"), References: LinksTo(Key("a"))}).Version, 3)
		Equal(e.SaveWith(Hello, "3", galley.SaveOptions{Attachments: PNGs("dog", "owl")}).Version, 4)
		Equal(e.AttachedBytes(Hello, 4), []string{"dog", "owl"})
		Equal(e.SaveWith(Hello, "3", galley.SaveOptions{References: []galley.Reference{}}).Version, 5)
		Equal(e.TargetsOf(Hello, 5), nil)

		// A restore brings back its version's own, whether or not the text differs.
		Equal(e.Restore(Hello, 4).Version, 6)
		Equal(e.TargetsOf(Hello, 6), []galley.Ref{Key("a")})
		Equal(e.Restore(Hello, 3).Version, 7)
		Equal(e.AttachedBytes(Hello, 7), []string{"cat", "dog"})
		Equal(e.Restore(Hello, 3).Version, 7)
		Equal(e.Restore(Hello, 1).Version, 8)
		True(len(e.AttachedTo(Hello, 8))+len(e.TargetsOf(Hello, 8)) == 0)

		// Bytes go with the last version that has them.
		for _, step := range [][2]int{{4, 0}, {5, 0}, {6, 1}, {2, 0}, {7, 0}, {3, 2}} {
			Equal(e.DropVersion(Hello, step[0], galley.DeleteOptions{}).Files, step[1])
		}
	})
}

func TestReplacedAutosaveLeavesNothingBehind(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		autosave := func(title string, files ...string) int {
			opts := &galley.SaveOptions{Attachments: PNGs(files...)}
			return Must(e.Drafts().Autosave(e.Ctx, Hello, e.Draft(Hello).Token, Post{Title: title}, opts)).Version
		}
		e.Create(Hello, "0")
		e.Save(Hello, "shared text")
		Equal(autosave("shared text", "cat"), 3)
		e.DropVersion(Hello, 2, galley.DeleteOptions{})
		Equal(autosave("other", "dog"), 3)
		Equal(e.Autosave(Hello, "again").Version, 3)
		Equal(e.AttachedBytes(Hello, 3), []string{"dog"})
		Equal(e.QueryInt("SELECT count(*) FROM galley_files"), 1)
		Equal(e.TablesHolding("shared text"), nil)
	})
}
