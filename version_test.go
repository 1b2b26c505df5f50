package galley_test

import (
	"crypto/sha256"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/oklog/ulid/v2"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func TestVersionRecordsItsSave(t *testing.T) {
	each(t, galley.Collection{Schema: 3}, func(e env) {
		d := e.create(hello, "one")
		e.clock.add(1e9)
		opts := &galley.SaveOptions{Message: strings.Repeat("語", 2000), Metadata: map[string]string{"ticket": "<7>\x00"}}
		Must(e.Drafts().Save(e.by(galley.Actor{ID: "job", System: true}).ctx, hello, d.Token, post{Title: "two"}, opts))
		v := e.version(hello, 2)
		Must(ulid.ParseStrict(v.ID))
		Equal(v.VersionInfo, galley.VersionInfo{
			ID: v.ID, Number: 2, Parent: 1, Kind: galley.VersionSave, Author: "job", AuthorType: galley.AuthorSystem,
			Message: opts.Message, Metadata: opts.Metadata, Schema: 3, Size: len(`{"title":"two"}`),
			Checksum: fmt.Sprintf("%x", sha256.Sum256([]byte(`{"title":"two"}`))), CreatedAt: e.clock.Now(), Draft: true,
		})
		Equal(e.history(hello)[0], v.VersionInfo)
		Equal(v.CreatedAt.Location().String(), "UTC")

		opts.Message += "!"
		Is(Err(e.Drafts().Save(e.ctx, hello, galley.Force, post{}, opts)), galley.ErrTooLarge, "2000 characters")
		Is(Err(e.Drafts().Save(e.ctx, hello, galley.Force, post{}, &galley.SaveOptions{Message: "\xff"})), galley.ErrInvalid)
		for _, missing := range []int{-1, 0, 3} {
			Is(Err(e.Versions().Get(e.ctx, hello, missing)), galley.ErrNotFound)
		}
	})
}

func TestListVersions(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.create(hello, "1")
		e.publish(hello)
		for i := 2; i <= 44; i++ {
			e.as("editor-"+strconv.Itoa(i%2)).save(hello, strconv.Itoa(i))
		}
		e.rollback(hello, 30)
		e.autosave(hello, "45")

		var sizes []int
		flags := map[int]string{}
		for opts := (galley.ListOptions{}); len(sizes) == 0 || opts.Cursor != ""; {
			page := Must(e.Versions().List(e.ctx, hello, &opts))
			sizes, opts.Cursor = append(sizes, len(page.Items)), page.Next
			for _, v := range page.Items {
				if v.Draft || v.Live || v.Published {
					flags[v.Number] = fmt.Sprint(v.Draft, v.Live, v.Published)
				}
			}
			e.save(hello, "a save between pages shifts nothing "+opts.Cursor)
		}
		Equal(sizes, []int{20, 20, 5})
		Equal(flags, map[int]string{45: "true false false", 30: "false true true", 1: "false false true"})

		Equal(len(Must(e.Versions().List(e.ctx, hello, &galley.ListOptions{Kind: galley.VersionAutosave})).Items), 1)
		Equal(len(Must(e.Versions().List(e.ctx, hello, &galley.ListOptions{Author: "editor-0", Limit: 99})).Items), 22)
		for _, bad := range []galley.ListOptions{{Cursor: "nonsense"}, {Limit: -1}, {Author: "\x00"}} {
			Is(Err(e.Versions().List(e.ctx, hello, &bad)), galley.ErrInvalid)
		}
	})
}

func TestRequireMessage(t *testing.T) {
	each(t, galley.Collection{RequireMessage: true}, func(e env) {
		why := galley.SaveOptions{Message: "why"}
		Is(Err(e.Drafts().Create(e.ctx, hello, post{}, nil)), galley.ErrInvalid, "requires a message")
		Must(e.Drafts().Create(e.ctx, hello, post{}, &galley.CreateOptions{SaveOptions: why}))
		d := e.autosave(hello, "typing")
		Is(Err(e.Drafts().Restore(e.ctx, hello, d.Token, 1, nil)), galley.ErrInvalid, "requires a message")
		Is(Err(e.Snapshots().Publish(e.ctx, hello, d.Token, nil)), galley.ErrInvalid, "requires a message")
		OK(e.Versions().Pin(e.ctx, hello, d.Version))
		Must(e.Drafts().Save(e.ctx, hello, d.Token, post{Title: "typing"}, &why))
		Equal(e.version(hello, e.publish(hello).Version).Message, "why")
	})
}
