package past

import (
	"crypto/sha256"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/oklog/ulid/v2"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestVersionRecordsItsSave(t *testing.T) {
	Each(t, galley.Collection{Schema: 3}, func(e Env) {
		d := e.Create(Hello, "one")
		e.Clock.Add(1e9)
		opts := &galley.SaveOptions{Message: strings.Repeat("語", 2000), Metadata: map[string]string{"ticket": "<7>\x00"}}
		Must(e.Drafts().Save(e.By(galley.Actor{ID: "job", System: true}).Ctx, Hello, d.Token, Post{Title: "two"}, opts))
		v := e.Version(Hello, 2)
		Must(ulid.ParseStrict(v.ID))
		Equal(v.VersionInfo, galley.VersionInfo{
			ID: v.ID, Number: 2, Parent: 1, Kind: galley.VersionSave, Author: "job", AuthorType: galley.AuthorSystem,
			Message: opts.Message, Metadata: opts.Metadata, Schema: 3, Size: len(`{"title":"two"}`),
			Checksum: fmt.Sprintf("%x", sha256.Sum256([]byte(`{"title":"two"}`))), CreatedAt: e.Clock.Now(), Draft: true,
		})
		Equal(e.History(Hello)[0], v.VersionInfo)
		Equal(v.CreatedAt.Location().String(), "UTC")

		opts.Message += "!"
		Is(Err(e.Drafts().Save(e.Ctx, Hello, galley.Force, Post{}, opts)), galley.ErrTooLarge, "2000 characters")
		Is(Err(e.Drafts().Save(e.Ctx, Hello, galley.Force, Post{}, &galley.SaveOptions{Message: "\xff"})), galley.ErrInvalid)
		for _, missing := range []int{-1, 0, 3} {
			Is(Err(e.Versions().Get(e.Ctx, Hello, missing)), galley.ErrNotFound)
		}
	})
}

func TestListVersions(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Hello, "1")
		e.Publish(Hello)
		for i := 2; i <= 44; i++ {
			e.As("editor-"+strconv.Itoa(i%2)).Save(Hello, strconv.Itoa(i))
		}
		e.Rollback(Hello, 30)
		e.Autosave(Hello, "45")

		var sizes []int
		flags := map[int]string{}
		for opts := (galley.ListOptions{}); len(sizes) == 0 || opts.Cursor != ""; {
			page := Must(e.Versions().List(e.Ctx, Hello, &opts))
			sizes, opts.Cursor = append(sizes, len(page.Items)), page.Next
			for _, v := range page.Items {
				if v.Draft || v.Live || v.Published {
					flags[v.Number] = fmt.Sprint(v.Draft, v.Live, v.Published)
				}
			}
			e.Save(Hello, "a save between pages shifts nothing "+opts.Cursor)
		}
		Equal(sizes, []int{20, 20, 5})
		Equal(flags, map[int]string{45: "true false false", 30: "false true true", 1: "false false true"})

		Equal(len(Must(e.Versions().List(e.Ctx, Hello, &galley.ListOptions{Kind: galley.VersionAutosave})).Items), 1)
		Equal(len(Must(e.Versions().List(e.Ctx, Hello, &galley.ListOptions{Author: "editor-0", Limit: 99})).Items), 22)
		for _, bad := range []galley.ListOptions{{Cursor: "nonsense"}, {Limit: -1}, {Author: "\x00"}} {
			Is(Err(e.Versions().List(e.Ctx, Hello, &bad)), galley.ErrInvalid)
		}
	})
}

func TestRequireMessage(t *testing.T) {
	Each(t, galley.Collection{RequireMessage: true}, func(e Env) {
		why := galley.SaveOptions{Message: "why"}
		Is(Err(e.Drafts().Create(e.Ctx, Hello, Post{}, nil)), galley.ErrInvalid, "requires a message")
		Must(e.Drafts().Create(e.Ctx, Hello, Post{}, &galley.CreateOptions{SaveOptions: why}))
		d := e.Autosave(Hello, "typing")
		Is(Err(e.Drafts().Restore(e.Ctx, Hello, d.Token, 1, nil)), galley.ErrInvalid, "requires a message")
		Is(Err(e.Snapshots().Publish(e.Ctx, Hello, d.Token, nil)), galley.ErrInvalid, "requires a message")
		OK(e.Versions().Pin(e.Ctx, Hello, d.Version))
		Must(e.Drafts().Save(e.Ctx, Hello, d.Token, Post{Title: "typing"}, &why))
		Equal(e.Version(Hello, e.Publish(Hello).Version).Message, "why")
	})
}
